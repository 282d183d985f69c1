// Saved when the values at a file's end were used, and no option of estimation was applied.
var y; varexo e; parameters rho mu; rho = 0.5; mu = 0;
model(linear); y = mu + rho*y(-1) + e; end;
shocks; var e; stderr 1; end;
varobs y;
estimated_params; rho, beta_pdf, 0.5, 0.2; end;
estimation(datafile='data.csv', first_obs=3, presample=2, prefilter=1);
mu = 0.3;
shocks; var e; stderr 2; end;
