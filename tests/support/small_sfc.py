"""Godley and Lavoie's model SIM."""

from brmacro.sfc import SFC
from brmacro.sfc.model_file import ModelFile

SIM = """
[parameters]
alpha1 = 0.6
alpha2 = 0.4
theta = 0.2
G = 20

[start]
Hh = 80
Hs = 80

[equations]
Y = C + G
T = theta*Y
YD = Y - T
C = alpha1*YD + alpha2*Hh[-1]
Hh = Hh[-1] + YD - C
Hs = Hs[-1] + G - T

[hidden]
Hh = Hs

[flows]
            | Households | Firms  | Government
Consumption | -C         | C
Spending    |            | G      | -G
Wages       | Y          | -Y
Taxes       | -T         |        | T
Money       | -diff(Hh)  |        | diff(Hs)
"""


def model_of(text, **values):
    return SFC(text, ModelFile(text, "test.sfc", {})).with_values(values)
