#include "restore.hpp"

#include <iostream>
#include <opsplit/opsplit.hpp>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace denoise {
namespace {

/// Passes iterations on to the trace and the progress bar, and stops the solve on Ctrl-C.
class Watcher {
 public:
  [[maybe_unused]] static constexpr bool reads_terms = false;

  Watcher(const Settings& settings, const Trace& trace, const std::atomic<bool>& interrupted)
      : trace_(trace), interrupted_(interrupted) {
    if (settings.show_progress) bar_.emplace(std::cerr);
  }

  bool due(opsplit::Index iteration) const { return trace_ || interrupted_ || (bar_ && bar_->due(iteration)); }

  opsplit::Signal operator()(const auto& now) {
    if (trace_) trace_(now.iteration, now.seconds, now.residual, now.x.template cast<double>());
    if (bar_ && bar_->due(now.iteration)) (*bar_)(now);
    return interrupted_ ? opsplit::Signal::stop : opsplit::Signal::proceed;
  }

  void finish(const opsplit::Report& report) {
    if (bar_) bar_->finish(report);
  }

 private:
  const Trace& trace_;
  const std::atomic<bool>& interrupted_;
  std::optional<opsplit::ProgressBar> bar_;
};

opsplit::Options options_for(const Settings& settings) {
  // With no method given, 1e-3 leaves a photograph within about 3e-4 RMS. On IC only ADMM gets there soon.
  const bool is_slow =
      settings.model == Model::ic &&
      (settings.steps == Steps::paper || (settings.method != Method::automatic && settings.method != Method::admm));
  const double usual_tolerance = is_slow ? 1e-2 : 1e-3;
  opsplit::Options options{.tolerance = settings.tolerance, .gap_tolerance = settings.gap_tolerance};
  if (!settings.tolerance && !settings.gap_tolerance) options.tolerance = usual_tolerance;
  options.max_iterations = settings.max_iterations.value_or(options.max_iterations);
  options.time_limit = settings.time_limit.value_or(options.time_limit);
  return options;
}

Outcome outcome_of(const auto& result) {
  using opsplit::Status;
  return {.pixels = result.x.template cast<double>(),
          .status = std::string(to_string(result.status)),
          .converged = result.status == Status::converged || result.status == Status::gap_reached ||
                       result.status == Status::converged_nearby,
          .method = std::string(result.method),
          .iterations = result.iterations,
          .seconds = result.seconds,
          .objective = result.objective,
          .residual = result.residual,
          .gap = std::isfinite(result.gap) ? std::optional(result.gap) : std::nullopt};
}

template <class Vector>
opsplit::DynamicMethod<Vector> method_for(const Settings& settings) {
  using namespace opsplit;
  const StepRule rule = settings.steps == Steps::paper ? StepRule::paper : StepRule::adaptive;
  if (settings.method == Method::fbf) return ForwardBackwardForward{rule};
  if (settings.method == Method::fb || rule == StepRule::paper) return ForwardBackward{rule};
  if (settings.method == Method::pdhg) return Pdhg{};
  if (settings.method == Method::admm) return Admm{};
  if (settings.method == Method::vs) return VariableSmoothing{};
  if (settings.method == Method::ds) return DoubleSmoothing{};
  return {};
}

template <class Vector>
opsplit::Expression<Vector> regularizer_for(const Layout& layout, const Settings& settings) {
  using namespace opsplit;
  const Grid grid{.shape = layout.shape, .channels = layout.count, .spacing = layout.spacing};
  Smoothness weights{settings.alpha1,
                     settings.alpha2,
                     {settings.omega1.begin(), settings.omega1.end()},
                     {settings.omega2.begin(), settings.omega2.end()}};
  weights.omega1.resize(layout.shape.size(), 1);
  weights.omega2.resize(layout.shape.size(), 1);
  if (settings.model == Model::tv) return tv_regularizer(grid, weights);
  if (settings.model == Model::ic) return ic_regularizer(grid, weights);
  if (settings.model == Model::tgv) return tgv_regularizer(grid, weights);
  return mic_regularizer(grid, weights);
}

/// As cold code it takes less time to compile.
template <class Vector>
[[gnu::cold]] Outcome solve_model(const Eigen::VectorXd& noisy, const Layout& layout, const Settings& settings,
                                  Watcher& watcher) {
  using namespace opsplit;
  const Vector& b = noisy.cast<typename Vector::Scalar>();  // a copy only in float
  const auto data = half_squared_distance(std::cref(b));
  Expression<Vector> model = regularizer_for<Vector>(layout, settings);
  if (settings.steps == Steps::paper)
    model += as_forward(data);
  else
    model += data;
  return outcome_of(solve(minimize(model), method_for<Vector>(settings), options_for(settings), watcher));
}

}  // namespace

Outcome restore(const Eigen::VectorXd& noisy, const Layout& layout, const Settings& settings, const Trace& trace,
                const std::atomic<bool>& interrupted) {
#ifdef _OPENMP
  if (settings.threads) omp_set_num_threads(*settings.threads);
#endif
  Watcher watcher(settings, trace, interrupted);
  return settings.precision == Precision::float32 ? solve_model<Eigen::VectorXf>(noisy, layout, settings, watcher)
                                                  : solve_model<Eigen::VectorXd>(noisy, layout, settings, watcher);
}

}  // namespace denoise
