// Indexation under rational expectations, after Endo (1986). Variables are logs, but for the interest rate.
// The paper has no numbers: these are ours. Expectations are formed a period earlier.
//
// The variants say what is indexed: none (the default), wages, exchange_rate, taxes, half or full.
@#ifndef variant
@#define variant = "none"
@#endif
@#if !(variant in ["none", "wages", "exchange_rate", "taxes", "half", "full"])
@#error "Unknown variant. Choose none, wages, exchange_rate, taxes, half or full."
@#endif

var y p r e m g z;
varexo u1 u2 u3 e1 e2 e3 e4;
parameters
  phi    (long_name='Degree of wage indexation', long_name_pt='Grau de indexação dos salários')
  delta  (long_name='Degree of indexation of the exchange rate', long_name_pt='Grau de indexação do câmbio')
  n      (long_name='1 if taxes are not indexed, 0 if they are', long_name_pt='1 se os impostos não são indexados, 0 se são')
  alpha  (long_name='One less the elasticity of output to labour', long_name_pt='Um menos a elasticidade do produto ao trabalho')
  a0     (long_name='Supply: constant', long_name_pt='Oferta: constante')
  a2     (long_name='Supply: persistence of output', long_name_pt='Oferta: persistência do produto')
  b0     (long_name='Demand: constant', long_name_pt='Demanda: constante')
  b1     (long_name='Demand: response to the real interest rate', long_name_pt='Demanda: resposta aos juros reais')
  b2     (long_name='Demand: response to the real exchange rate', long_name_pt='Demanda: resposta ao câmbio real')
  b3     (long_name='Demand: response to public spending', long_name_pt='Demanda: resposta aos gastos públicos')
  b4     (long_name='Demand: response to taxes', long_name_pt='Demanda: resposta aos impostos')
  c0     (long_name='Money demand: constant', long_name_pt='Demanda por moeda: constante')
  c1     (long_name='Money demand: income elasticity', long_name_pt='Demanda por moeda: elasticidade-renda')
  c2     (long_name='Money demand: interest semi-elasticity', long_name_pt='Demanda por moeda: semielasticidade-juros')
  tau0   (long_name='Taxes: constant', long_name_pt='Impostos: constante')
  tau1   (long_name='Taxes: income elasticity', long_name_pt='Impostos: elasticidade-renda')
  gamma0 (long_name='Spending: constant', long_name_pt='Gastos: constante')
  gamma1 (long_name='Spending: persistence', long_name_pt='Gastos: persistência')
  mu0    (long_name='Money supply: constant', long_name_pt='Oferta de moeda: constante')
  mu1    (long_name='Money supply: persistence', long_name_pt='Oferta de moeda: persistência')
  mu2    (long_name='Money supply: response to past output', long_name_pt='Oferta de moeda: resposta ao produto passado');

phi = 0; delta = 0; n = 1;
@#if variant == "half"
phi = 0.5; delta = 0.5;
@#endif
@#if variant in ["wages", "full"]
phi = 1;
@#endif
@#if variant in ["exchange_rate", "full"]
delta = 1;
@#endif
@#if variant in ["taxes", "half", "full"]
n = 0;
@#endif

alpha = 0.3; a0 = 0; a2 = 0.5;
b0 = 0; b1 = -0.5; b2 = 0.2; b3 = 0.3; b4 = -0.2;
c0 = 0; c1 = 1; c2 = -0.5;
tau0 = 0; tau1 = 1.2; gamma0 = 0; gamma1 = 0.6;
mu0 = 0; mu1 = 0.8; mu2 = -0.1;

model(linear);
# surprise = p - EXPECTATION(-1)(p);
[name='supply, eq. 10']
y = a0 + (1 - alpha)*(1 - phi)/alpha*surprise + a2*y(-1) + u1;
[name='demand, eq. 14']
y = b0 + b1*(r - EXPECTATION(-1)(p(+1) - p)) + b2*(e - p) + b3*g + b4*z + u2;
[name='money demand, eq. 15']
m = p + c0 + c1*y + c2*r + u3;
[name='taxes, eqs. 16 and 16a']
z + n*p = tau0 + tau1*(y + n*p) + e1;
[name='spending, eq. 17']
g + surprise = gamma0 + gamma1*g(-1) + e2;
[name='money supply, eq. 18']
m = mu0 + mu1*m(-1) + mu2*y(-1) + e3;
[name='exchange rate, eq. 19']
e = e(-1) + delta*(p - p(-1)) + e4;
end;

shocks;
@#for shock in ["u1", "u2", "u3", "e1", "e2", "e3", "e4"]
var @{shock}; stderr 1;
@#endfor
end;
