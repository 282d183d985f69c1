// A three-equation New Keynesian model, for quarterly data. The equations are the textbook's; the priors are ours.
// The output gap is in percent. Inflation and the Selic are in percent a year, less the inflation target.
var gap pi i demand cost policy inflation selic;
varexo e_demand e_cost e_policy;
parameters
  beta       (long_name='Discount factor', long_name_pt='Fator de desconto')
  habit      (long_name='Weight of past output in the IS curve', long_name_pt='Peso do produto passado na curva IS')
  sigma      (long_name='Response of output to the real rate', long_name_pt='Resposta do produto aos juros reais')
  indexation (long_name='Weight of past inflation in the Phillips curve', long_name_pt='Peso da inflação passada na curva de Phillips')
  kappa      (long_name='Response of inflation to the output gap', long_name_pt='Resposta da inflação ao hiato do produto')
  smoothing  (long_name='Policy rule: smoothing', long_name_pt='Regra de juros: suavização')
  phi_pi     (long_name='Policy rule: long-run response to inflation', long_name_pt='Regra de juros: resposta de longo prazo à inflação')
  phi_y      (long_name='Policy rule: long-run response to the output gap', long_name_pt='Regra de juros: resposta de longo prazo ao hiato')
  rho_demand (long_name='Persistence of demand', long_name_pt='Persistência da demanda')
  rho_cost   (long_name='Persistence of costs', long_name_pt='Persistência dos custos')
  rho_policy (long_name='Persistence of departures from the rule', long_name_pt='Persistência dos desvios da regra')
  real_rate  (long_name='Mean real interest rate, % a year', long_name_pt='Juros reais médios, % ao ano')
  bias       (long_name='Mean of inflation above its target, % a year', long_name_pt='Média da inflação acima da meta, % ao ano');

beta = 0.99; habit = 0.5; sigma = 0.1; indexation = 0.3; kappa = 0.2;
smoothing = 0.75; phi_pi = 1.8; phi_y = 0.5;
rho_demand = 0.6; rho_cost = 0.3; rho_policy = 0.3; real_rate = 6; bias = 1;

model(linear);
[name='IS curve']
gap = habit*gap(-1) + (1 - habit)*gap(+1) - sigma*(i - pi(+1)) + demand;
[name='Phillips curve']
pi = indexation*pi(-1) + (1 - indexation)*beta*pi(+1) + kappa*gap + cost;
[name='policy rule']   // on inflation over four quarters, as the target is
i = smoothing*i(-1) + (1 - smoothing)*(phi_pi*(pi + pi(-1) + pi(-2) + pi(-3))/4 + phi_y*gap) + policy;
demand = rho_demand*demand(-1) + e_demand;
cost = rho_cost*cost(-1) + e_cost;
policy = rho_policy*policy(-1) + e_policy;
inflation = bias + pi;
selic = real_rate + bias + i;
end;

shocks; var e_demand; stderr 0.4; var e_cost; stderr 1.5; var e_policy; stderr 0.6; end;

varobs gap inflation selic;

estimated_params;
habit, beta_pdf, 0.5, 0.15;
sigma, gamma_pdf, 0.1, 0.07;
indexation, beta_pdf, 0.3, 0.15;
kappa, gamma_pdf, 0.2, 0.12;
smoothing, beta_pdf, 0.75, 0.1;
phi_pi, gamma_pdf, 1.8, 0.5;
phi_y, gamma_pdf, 0.5, 0.3;
rho_demand, beta_pdf, 0.6, 0.15;
rho_cost, beta_pdf, 0.3, 0.15;
rho_policy, beta_pdf, 0.3, 0.15;
real_rate, normal_pdf, 6, 2;
bias, normal_pdf, 0, 1;
stderr e_demand, inv_gamma_pdf, 0.4, 0.4;
stderr e_cost, inv_gamma_pdf, 1.5, 1.5;
stderr e_policy, inv_gamma_pdf, 0.6, 0.6;
end;
