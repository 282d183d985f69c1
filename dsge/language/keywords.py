"""Dynare's words, by what is done with them."""

from __future__ import annotations


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = _words(
    "var varexo varexo_det parameters varobs predetermined_variables model_local_variable trend_var log_trend_var"
)
OPTIMAL_POLICY = _words("ramsey_model ramsey_policy ramsey_constraints discretionary_policy evaluate_planner_objective")
BINDING_CONSTRAINTS = _words("occbin_constraints occbin_setup occbin_solver occbin_graph")
CHANGE_THE_EQUATIONS = _words(
    "change_type model_replace model_remove var_remove estimated_params_remove markov_switching var_model pac_model "
    "trend_component_model var_expectation_model varexobs"
)
CHANGE_THE_NUMBERS = _words(
    "osr heteroskedastic_shocks filter_initial_state deterministic_trends initval_file histval_file sigma_e "
    "smoother2histval"
)
"""These are refused only before the command whose values are used."""
REFUSED = OPTIMAL_POLICY | BINDING_CONSTRAINTS | CHANGE_THE_EQUATIONS | CHANGE_THE_NUMBERS

PERFECT_FORESIGHT = _words("simul perfect_foresight_solver")
SOLVING = PERFECT_FORESIGHT | _words("stoch_simul estimation calib_smoother extended_path method_of_moments")
NOT_RUN = _words(
    "forecast identification dynare_sensitivity shock_decomposition realtime_shock_decomposition extended_path "
    "initial_condition_decomposition calib_smoother conditional_forecast model_comparison method_of_moments "
    "prior_function posterior_function bvar_density bvar_forecast moment_calibration irf_calibration osr data"
)
"""They compute something that is not computed here."""
COMMANDS = (SOLVING | NOT_RUN) | _words(
    "steady check resid perfect_foresight_setup periods load_params_and_steady_state plot_shock_decomposition "
    "squeeze_shock_decomposition plot_conditional_forecast model_diagnostics model_info rplot dynatype dynasave "
    "save_params_and_steady_state write_latex_dynamic_model write_latex_static_model write_latex_original_model "
    "write_latex_steady_state_model write_latex_parameter_table write_latex_prior_table write_latex_definitions "
    "collect_latex_files generate_trace_plots trace_plot print_bytecode_dynamic_model set_dynare_seed set_time dsample "
    "osr_params model_options planner_objective external_function unit_root_vars"
)
BLOCKS = _words(
    "model shocks mshocks steady_state_model initval endval histval homotopy_setup observation_trends estimated_params "
    "estimated_params_init estimated_params_bounds optim_weights osr_params_bounds conditional_forecast_paths "
    "moment_calibration irf_calibration shock_groups init2shocks generate_irfs epilogue matched_moments "
    "svar_identification ramsey_constraints occbin_constraints model_replace estimated_params_remove "
    "heteroskedastic_shocks filter_initial_state deterministic_trends"
)
KEYWORDS = _words(
    "var varexo parameters varobs predetermined_variables model_local_variable model shocks steady_state_model initval "
    "estimated_params estimated_params_init estimated_params_bounds end"
)
"""No name may be one of these, since it shows that a semicolon is missing."""

APPLIED_OPTIONS = _words(
    "order loglinear logdata hp_filter qz_criterium datafile xls_sheet first_obs nobs presample prefilter lik_init "
    "diffuse_filter periods dsge_var dsge_varlag"
)
CHANGING_OPTIONS = _words(
    "bandpass_filter one_sided_hp_filter relative_irf partial_information xls_range mode_file prior_trunc "
    "endogenous_prior noconstant linear_approximation load_mh_file heteroskedastic_filter harvey_scale_factor "
    "filter_algorithm first_simulation_period last_simulation_period lmmcp"
)
"""Those that are known to change a number. In a command, any other that is not `HARMLESS_OPTIONS` is named too."""
HARMLESS_OPTIONS = _words(
    "ar drop irf irf_shocks irf_plot_threshold nocorr nodecomposition nofunctions nomoments nomodelsummary nograph "
    "nodisplay graph graph_format noprint print tex replic simul_replic solve_algo aim_solver k_order_solver pruning "
    "conditional_variance_decomposition contemporaneous_correlation spectral_density hp_ngrid qz_zero_threshold dr "
    "filtered_theoretical_moments_grid dr_algo dr_display_tol simul_seed simul bayesian_irf smoother filtered_vars "
    "filter_step_ahead filter_covariance filter_decomposition smoothed_state_uncertainty moments_varendo forecast "
    "plot_priors optim sub_draws conf_sig nodiagnostic silent_optimizer analytic_derivation cova_compute huge_number "
    "consider_all_endogenous consider_only_observed selected_variables_only fast_kalman_filter riccati_tol dirname "
    "diffuse_kalman_tol use_univariate_filters_if_singularity_is_detected rescale_prediction_error_covariance tolf "
    "tolx maxit no_homotopy stack_solve_algo markowitz minimal_solving_periods robust_lin_solve bytecode simul_algo "
    "endogenous_terminal_period no_posterior_kernel_density additional_optimizer_steps brooks_gelman_plotrows"
)
HARMLESS_FAMILIES = (
    *("mh_", "mode_check", "mode_compute", "mcmc_", "posterior_", "geweke_", "raftery_", "taper_", "kalman_"),
    *("lyapunov", "sylvester", "dr_"),
)
