// Small open economy of Santos and Leon (2010), BCB Working Paper 201, appendix B.
// All variables are deviations from the steady state. The file also runs in Dynare.
//
//   printed (default)  the appendix as it stands
//   corrected          the wage equation's signs mended, and habit alike for imports and home goods
//   strict             also the steady-state import price, solved from the import share by value
//   extended           ours, for data in percent: corrected, with shocks to demand and to costs, and priors of that scale
//
// With positive = false, the normal priors are not cut at zero. Those of the paper are not.
@#ifndef variant
@#define variant = "printed"
@#endif
@#ifndef positive
@#define positive = true
@#endif
@#if !(variant in ["printed", "corrected", "strict", "extended"])
@#error "Unknown variant. Choose printed, corrected, strict or extended."
@#endif

// d is the debt chosen at t (the paper's d*_{t+1}); debt_gdp is a definition, not an 18th equation
var y a c m x ystar d g q w pi_cpi rstar rw r pibar tau_x tau_m debt_gdp;
varexo e_a e_r e_pibar e_ystar e_rw e_g e_tau_x e_tau_m;
parameters
  beta      (long_name='Discount factor', long_name_pt='Fator de desconto')
  s_x       (long_name='Exports over GDP', long_name_pt='Exportações sobre o PIB')
  s_m       (long_name='Imports over GDP', long_name_pt='Importações sobre o PIB')
  s_g       (long_name='Integration cost over GDP', long_name_pt='Custo de integração sobre o PIB')
  b         (long_name='Habit in consumption', long_name_pt='Hábito no consumo')
  phi       (long_name='Inverse elasticity of labour supply', long_name_pt='Inverso da elasticidade da oferta de trabalho')
  eta       (long_name='Elasticity of substitution between imports and home goods', long_name_pt='Elasticidade de substituição entre importados e bens domésticos')
  tau       (long_name='Long-run trade wedge', long_name_pt='Custo de comércio de longo prazo')
  varsigma  (long_name='Elasticity of output to labour', long_name_pt='Elasticidade do produto ao trabalho')
  rho_a     (long_name='Persistence of productivity', long_name_pt='Persistência da produtividade')
  rho_pibar (long_name='Persistence of the inflation target', long_name_pt='Persistência da meta de inflação')
  rho_tau_x (long_name='Persistence of the export wedge', long_name_pt='Persistência do custo de exportar')
  rho_tau_m (long_name='Persistence of the import wedge', long_name_pt='Persistência do custo de importar')
  rho_g     (long_name='Persistence of the integration cost', long_name_pt='Persistência do custo de integração')
  rho_ystar (long_name='Persistence of world income', long_name_pt='Persistência da renda mundial')
  rho_rw    (long_name='Persistence of the world rate', long_name_pt='Persistência dos juros mundiais')
  sigma     (long_name='Inverse elasticity of intertemporal substitution', long_name_pt='Inverso da elasticidade de substituição intertemporal')
  alpha     (long_name='Weight of imports in the consumption basket', long_name_pt='Peso dos importados na cesta de consumo')
  kappa_x   (long_name='Price elasticity of exports', long_name_pt='Elasticidade-preço das exportações')
  kappa_o   (long_name='Response of the borrowing premium to debt over GDP', long_name_pt='Resposta do prêmio de captação à dívida sobre o PIB')
  theta     (long_name='Share of prices that stay fixed in a quarter', long_name_pt='Fração dos preços que ficam fixos no trimestre')
  varpi     (long_name='Share of firms that index to past inflation', long_name_pt='Fração das firmas que indexam à inflação passada')
  theta_w   (long_name='Share of wages that stay fixed in a quarter', long_name_pt='Fração dos salários que ficam fixos no trimestre')
  gamma_r   (long_name='Policy rule: smoothing', long_name_pt='Regra de juros: suavização')
  gamma_pi  (long_name='Policy rule: response to inflation', long_name_pt='Regra de juros: resposta à inflação')
  gamma_y   (long_name='Policy rule: response to output', long_name_pt='Regra de juros: resposta ao produto');
@#if variant == "extended"
var demand;
varexo e_demand e_cost;
parameters rho_demand (long_name='Persistence of demand', long_name_pt='Persistência da demanda');
rho_demand = 0.7;
@#endif

// Tabela 8, with alpha = 0.132 (it gives the reported delta_cpi of 18%; at 0.130 the printed
// model has no stable solution)
beta = 0.985; s_x = 0.12; s_m = 0.11; s_g = 0.005;
b = 0.24; phi = 0.03; eta = 0.30; tau = 0.14; varsigma = 0.83;
rho_a = 0.33; rho_pibar = 0.75; rho_tau_x = 0.73; rho_tau_m = 0.97; rho_g = 0.76;
rho_ystar = 0.54; rho_rw = 0.54; sigma = 1.57; alpha = 0.132; kappa_x = 0.57; kappa_o = 0.22;
theta = 0.34; varpi = 0.40; theta_w = 0.08; gamma_r = 0.28; gamma_pi = 1.64; gamma_y = 1.00;

model(linear);
# s_c = 1 - s_x;
# Rstar = 1/beta;
# s_d = (s_x*(1+tau) - s_m - s_g)/(Rstar - 1);
# k = tau/(1+tau);
@#if variant == "strict"
# QM = (s_m/s_c*(1-alpha)/alpha*(1+tau)^eta)^(1/(1-eta));
@#else
# QM = (s_c/s_m*alpha/(1-alpha))^(1/eta)/(1+tau);
@#endif
# lam_ratio = alpha/(1-alpha)*((1+tau)*QM)^(-eta);                       // eq. 54
# delta_star = (1-eta*sigma)/eta*alpha^(1/eta)*lam_ratio^((eta-1)/eta)
    /((1-alpha)^(1/eta) + alpha^(1/eta)*lam_ratio^((eta-1)/eta));        // eq. 55
# delta_cpi = alpha*QM^(1-eta)/(1 - alpha + alpha*QM^(1-eta));
# den = theta + varpi*(1 - theta*(1-beta));
# lambda_b = varpi/den;
# lambda_f = theta*beta/den;
# lambda_mc = (1-theta*beta)*(1-varpi)*(1-theta)/den;
// import price with tariff, and domestic-goods inflation, at t+1, t and t-1
# z_f = q(+1) + k*tau_m(+1);
# z_0 = q + k*tau_m;
# z_l = q(-1) + k*tau_m(-1);
# pih_f = pi_cpi(+1) - delta_cpi*(q(+1) - q);
# pih_0 = pi_cpi - delta_cpi*(q - q(-1));
@#if variant != "printed"
# z_euler = z_f - z_0;
# z_labour = z_0;
@#else
# z_euler = (z_f - z_0) - b*(z_0 - z_l);
# z_labour = (z_0 - b*z_l)/(1-b);
@#endif
@#if variant == "extended"
# spending = demand;
# cost_push = e_cost;
[name='demand']
demand = rho_demand*demand(-1) + e_demand;
@#else
# spending = 0;
# cost_push = 0;
@#endif
@#if variant != "printed"
# wage_term = (1+beta*theta_w^2)*w - theta_w*(beta*(pih_f + w(+1)) + w(-1) - pih_0);
@#else
# wage_term = (1-beta*theta_w^2)*w - theta_w*(beta*(pih_f - w(+1)) + w(-1) + pih_0);
@#endif

[name='output']
y = s_c*c + s_x*x;
[name='productivity']
a = rho_a*a(-1) + e_a;
[name='euler']
c = c(+1)/(1+b) + b/(1+b)*c(-1) - (1-b)/(1+b)/sigma*(q(+1) - q + rstar)
    + (1-b)/(1+b)*eta*delta_star/sigma*z_euler + spending;
[name='imports']
@#if variant != "printed"
m = c + b*(m(-1) - c(-1)) - eta*(1-b)*z_0;
@#else
m = c - eta*(1-b)*z_0;
@#endif
[name='exports']
x = ystar - kappa_x*(k*tau_x - q);
[name='world income']
ystar = rho_ystar*ystar(-1) + e_ystar;
[name='foreign debt']
x + tau*(x + tau_x) = (q + rstar(-1) + d(-1))*Rstar*s_d/s_x - (q + d)*s_d/s_x
    + s_g/s_x*g + s_m/s_x*(q + m);
[name='integration cost']
g = rho_g*g(-1) + e_g;
[name='interest parity']
q = q(+1) - (r(+1) - rstar - pi_cpi(+1))/(1 - delta_cpi);
[name='labour market']   // multiplied through by phi
phi*(w - a)/(varsigma - 1) = wage_term/((1-theta_w)*(1-theta_w*beta))
    - sigma/(1-b)*(c - b*c(-1)) - eta*delta_star*z_labour;
[name='phillips curve']
pi_cpi = lambda_b*pi_cpi(-1) + lambda_f*pi_cpi(+1)
    + lambda_mc*(w - a/varsigma + (1-varsigma)/varsigma*y)
    - delta_cpi*(lambda_f*(q(+1) - q) + lambda_b*(q(-1) - q(-2)) - (q - q(-1))) + cost_push;
[name='foreign borrowing rate']
rstar = rw + kappa_o/2*(d(-1) - y + q);
[name='world rate']
rw = rho_rw*rw(-1) + e_rw;
[name='taylor rule']
r = gamma_r*r(-1) + (1-gamma_r)*(gamma_pi*(pi_cpi - pibar) + pibar + gamma_y*y) + e_r;
[name='inflation target']
pibar = rho_pibar*pibar(-1) - e_pibar;
[name='export cost']
tau_x = rho_tau_x*tau_x(-1) + e_tau_x;
[name='import cost']
tau_m = rho_tau_m*tau_m(-1) + e_tau_m;
[name='debt over GDP']
debt_gdp = d(-1) + q - y;
end;

@#if variant == "extended"
shocks;   // in percent; the integration cost and the export wedge need series that the built-in data lack
var e_a; stderr 1;      var e_r; stderr 0.25;    var e_pibar; stderr 0.1;  var e_ystar; stderr 3;
var e_rw; stderr 0.25;  var e_tau_m; stderr 20;  var e_g; stderr 0;        var e_tau_x; stderr 0;
var e_demand; stderr 0.5;  var e_cost; stderr 0.5;
end;

varobs y c m x pi_cpi r pibar;

estimated_params;
stderr e_a, inv_gamma_pdf, 1, 1;
stderr e_r, inv_gamma_pdf, 0.25, 0.25;
stderr e_pibar, inv_gamma_pdf, 0.1, 0.1;
stderr e_ystar, inv_gamma_pdf, 3, 3;
stderr e_rw, inv_gamma_pdf, 0.25, 0.25;
stderr e_tau_m, inv_gamma_pdf, 20, 20;   // import prices move by an eighth of it
stderr e_demand, inv_gamma_pdf, 0.5, 0.5;
stderr e_cost, inv_gamma_pdf, 0.5, 0.5;
stderr y, inv_gamma_pdf, 0.5, 0.5;       // the model has no investment or government
rho_demand, beta_pdf, 0.70, 0.15;
@#define persistent = ["a", "pibar", "tau_m", "ystar", "rw"]
@#else
shocks;
var e_a; stderr 0.1;      var e_r; stderr 0.1;   var e_pibar; stderr 0.1;
var e_ystar; stderr 0.1;  var e_rw; stderr 0.1;  var e_g; stderr 0.2;
var e_tau_x; stderr 0.2;  var e_tau_m; stderr 0.6;
end;

varobs y c m x debt_gdp ystar q w pi_cpi rstar rw r pibar;

estimated_params;   // Tabela 6; "stderr" of an observable is its measurement error
@#for s in ["a", "r", "pibar", "ystar", "rw", "g", "tau_x", "tau_m"]
stderr e_@{s}, inv_gamma_pdf, 0.5, inf;
@#endfor
@#for s in ["y", "c", "m", "x", "debt_gdp", "ystar", "q", "w", "pi_cpi", "rstar", "rw", "r", "pibar"]
stderr @{s}, inv_gamma_pdf, 0.2, 0.15;
@#endfor
@#define persistent = ["a", "pibar", "tau_x", "tau_m", "g", "ystar", "rw"]
@#endif
b, beta_pdf, 0.25, 0.10;
phi, normal_pdf, 0.80, 0.40;
eta, normal_pdf, 0.30, 0.10;
tau, beta_pdf, 0.20, 0.10;
varsigma, beta_pdf, 0.75, 0.10;
@#for s in persistent
rho_@{s}, beta_pdf, 0.70, 0.15;
@#endfor
sigma, normal_pdf, 1.50, 0.25;
alpha, beta_pdf, 0.20, 0.05;
kappa_x, normal_pdf, 0.75, 0.20;
kappa_o, normal_pdf, 0.25, 0.10;
theta, beta_pdf, 0.30, 0.05;
varpi, beta_pdf, 0.50, 0.10;
theta_w, beta_pdf, 0.50, 0.20;
gamma_r, beta_pdf, 0.75, 0.15;
gamma_pi, normal_pdf, 1.75, 0.10;
gamma_y, normal_pdf, 0.75, 0.20;
end;

@#if positive
estimated_params_bounds;
@#for name in ["phi", "eta", "sigma", "kappa_x", "kappa_o"]
@{name}, 0, inf;
@#endfor
end;
@#endif
