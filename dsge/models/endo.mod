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
parameters phi delta n alpha a0 a2 b0 b1 b2 b3 b4 c0 c1 c2 tau0 tau1 gamma0 gamma1 mu0 mu1 mu2;

// The degrees of indexation of wages and of the exchange rate; n is 1 if taxes are not indexed.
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
