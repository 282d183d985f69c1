"""Downloads from the Banco Central (SGS), Ipeadata and IBGE (SIDRA)."""
