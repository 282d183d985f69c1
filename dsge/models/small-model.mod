// A semi-structural model after the Banco Central's small one (Relatório de Inflação, June 2024). The priors are ours.
// Price changes are in percent a quarter; ipca_4q, expectations, the target and interest, in percent a year.
var free administered ipca ipca_4q expected gap demand selic neutral dollar commodities target gdp unemployment labour;
varexo e_free e_administered e_expected e_demand e_selic e_neutral e_dollar e_commodities e_target e_labour;
parameters
  a_own           (long_name='Free prices: weight of their own past', long_name_pt='Preços livres: peso do próprio passado')
  a_past          (long_name='Free prices: weight of past IPCA inflation', long_name_pt='Preços livres: peso da inflação passada do IPCA')
  a_imported      (long_name='Free prices: response to commodities in reais', long_name_pt='Preços livres: resposta às commodities em reais')
  a_dollar        (long_name='Free prices: response to past depreciation', long_name_pt='Preços livres: resposta à depreciação passada')
  a_gap           (long_name='Free prices: response to the output gap', long_name_pt='Preços livres: resposta ao hiato')
  m_past          (long_name='Administered prices: weight of past IPCA inflation', long_name_pt='Preços administrados: peso da inflação passada do IPCA')
  m_imported      (long_name='Administered prices: response to commodities in reais', long_name_pt='Preços administrados: resposta às commodities em reais')
  w_free          (long_name='Weight of free prices in the IPCA', long_name_pt='Peso dos preços livres no IPCA')
  b_own           (long_name='IS curve: persistence of the gap', long_name_pt='Curva IS: persistência do hiato')
  b_rate          (long_name='IS curve: response to the real rate over the neutral one', long_name_pt='Curva IS: resposta aos juros reais acima dos neutros')
  rho_demand      (long_name='Persistence of demand', long_name_pt='Persistência da demanda')
  t_sum           (long_name='Policy rule: sum of the weights of the two lags', long_name_pt='Regra de juros: soma dos pesos das duas defasagens')
  t_change        (long_name='Policy rule: weight of the last change', long_name_pt='Regra de juros: peso da última variação')
  t_expected      (long_name='Policy rule: long-run response to expected inflation', long_name_pt='Regra de juros: resposta de longo prazo à inflação esperada')
  d_rate          (long_name='Appreciation for each point that the Selic rises', long_name_pt='Apreciação por ponto de alta da Selic')
  foreign_target  (long_name='Inflation abroad, % a year', long_name_pt='Inflação externa, % ao ano')
  rho_commodities (long_name='Persistence of the change in commodity prices', long_name_pt='Persistência da variação dos preços das commodities')
  f_own           (long_name='Expectations: weight of their own past', long_name_pt='Expectativas: peso do próprio passado')
  f_model         (long_name='Expectations: weight of the forecast of the model', long_name_pt='Expectativas: peso da previsão do modelo')
  f_past          (long_name='Expectations: weight of past inflation', long_name_pt='Expectativas: peso da inflação passada')
  okun            (long_name='Fall in unemployment for each point of the gap', long_name_pt='Queda do desemprego por ponto de hiato')
  rho_labour      (long_name='Persistence of unemployment that the gap does not explain', long_name_pt='Persistência do desemprego que o hiato não explica')
  r_mean          (long_name='Mean neutral real rate, % a year', long_name_pt='Juros reais neutros médios, % ao ano')
  rho_neutral     (long_name='Persistence of the neutral rate', long_name_pt='Persistência dos juros neutros')
  target_mean     (long_name='Inflation target in the very long run, % a year', long_name_pt='Meta de inflação no longuíssimo prazo, % ao ano')
  rho_target      (long_name='Persistence of the inflation target', long_name_pt='Persistência da meta de inflação');

a_own = 0.2; a_past = 0.3; a_imported = 0.02; a_dollar = 0.02; a_gap = 0.1;
m_past = 0.5; m_imported = 0.03; w_free = 0.75;
b_own = 0.7; b_rate = 0.4; rho_demand = 0.5;
t_sum = 0.85; t_change = 0.5; t_expected = 2; d_rate = 1; foreign_target = 2; rho_commodities = 0.25;
f_own = 0.6; f_model = 0.15; f_past = 0.05;
okun = 0.5; rho_labour = 0.8; r_mean = 5.5; rho_neutral = 0.98; target_mean = 3; rho_target = 0.999;

model(linear);
# parity = (target - foreign_target)/4;
# parity_before = (target(-1) - foreign_target)/4;
# imported = dollar + commodities - target/4;
[name='Phillips curve']
free = a_own*free(-1) + a_past*ipca_4q(-1)/4 + (1 - a_own - a_past)*expected/4
    + a_imported*imported + a_dollar*(dollar(-1) - parity_before) + a_gap*gap + e_free;
administered = m_past*ipca_4q(-1)/4 + (1 - m_past)*target/4 + m_imported*imported + e_administered;
ipca = w_free*free + (1 - w_free)*administered;
ipca_4q = ipca + ipca(-1) + ipca(-2) + ipca(-3);
[name='IS curve']
gap = b_own*gap(-1) - b_rate*(selic(-1) - expected(-1) - neutral(-1))/4 + demand;
demand = rho_demand*demand(-1) + e_demand;
[name='policy rule']
selic = t_sum*selic(-1) + t_change*(selic(-1) - selic(-2))
    + (1 - t_sum)*(neutral + target + t_expected*(expected - target)) + e_selic;
[name='interest parity']
dollar = parity - d_rate*(selic - selic(-1)) + e_dollar;
commodities = foreign_target/4 + rho_commodities*(commodities(-1) - foreign_target/4) + e_commodities;
[name='expectations']
expected = f_own*expected(-1) + f_model*(ipca(+1) + ipca(+2) + ipca(+3) + ipca(+4)) + f_past*ipca_4q(-1)
    + (1 - f_own - f_model - f_past)*target + e_expected;

// The cycles of GDP and of unemployment measure the gap, with errors.
gdp = gap;
unemployment = labour - okun*gap(-1);
labour = rho_labour*labour(-1) + e_labour;
neutral = r_mean + rho_neutral*(neutral(-1) - r_mean) + e_neutral;
target = target_mean + rho_target*(target(-1) - target_mean) + e_target;
end;

// The data cannot tell how fast the neutral rate moves, so that size is set. So are those of what is exogenous.
shocks;
var e_neutral; stderr 0.4; var e_commodities; stderr 6; var e_target; stderr 0.13;
var e_free; stderr 0.5; var e_administered; stderr 1.5; var e_expected; stderr 0.4; var e_demand; stderr 0.5;
var e_selic; stderr 0.6; var e_dollar; stderr 6; var gdp; stderr 0.5; var e_labour; stderr 0.3;
end;

varobs ipca free expected selic gdp unemployment dollar commodities target;

estimated_params;
a_own, beta_pdf, 0.2, 0.1;
a_past, beta_pdf, 0.3, 0.12;
a_imported, gamma_pdf, 0.03, 0.02;
a_dollar, gamma_pdf, 0.03, 0.02;
a_gap, gamma_pdf, 0.1, 0.06;
m_past, beta_pdf, 0.5, 0.2;
m_imported, gamma_pdf, 0.03, 0.02;
b_own, beta_pdf, 0.7, 0.15;
b_rate, gamma_pdf, 0.4, 0.2;
rho_demand, beta_pdf, 0.5, 0.2;
t_sum, beta_pdf, 0.8, 0.1;
t_change, beta_pdf, 0.5, 0.2;
t_expected, gamma_pdf, 2, 0.5;
d_rate, gamma_pdf, 1, 0.6;
f_own, beta_pdf, 0.5, 0.15;
f_model, beta_pdf, 0.15, 0.08;
f_past, beta_pdf, 0.08, 0.05;
okun, gamma_pdf, 0.5, 0.15;
rho_labour, beta_pdf, 0.7, 0.15;
stderr e_free, inv_gamma_pdf, 0.5, 0.5;
stderr e_administered, inv_gamma_pdf, 1.5, 1.5;
stderr e_expected, inv_gamma_pdf, 0.4, 0.4;
stderr e_demand, inv_gamma_pdf, 0.5, 0.5;
stderr e_selic, inv_gamma_pdf, 0.6, 0.6;
stderr e_dollar, inv_gamma_pdf, 6, 6;
stderr gdp, inv_gamma_pdf, 0.5, 0.25;
stderr e_labour, inv_gamma_pdf, 0.3, 0.3;
end;
