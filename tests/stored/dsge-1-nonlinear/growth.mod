var k c a; varexo e; parameters alpha beta rho slope;
alpha = 0.3; beta = 0.95; rho = 0.8; slope = 0.001;
model;
@#include "part.inc"
end;
initval; k = 0.2; c = 0.4; a = 1; end;
shocks; var e; stderr 0.02; end;
varobs k;
observation_trends; k (slope); end;
estimated_params; alpha, 0.3; stderr e, 0.02; end;
stoch_simul(order=1);
rho = 0.6;
estimation(datafile=k, loglinear, first_obs=3, presample=2);

// brmacro reads this copy of: part.inc
//|1/c = beta*alpha*a(+1)*k^(alpha - 1)/c(+1);
//|c + k = a*k(-1)^alpha;
//|log(a) = rho*log(a(-1)) + e;
//|