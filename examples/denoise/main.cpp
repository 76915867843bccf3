// Removes noise from an image. docs/denoise.md is the manual.
#include <algorithm>
#include <atomic>
#include <csignal>
#include <exception>
#include <iostream>
#include <new>
#include <string>

#include "auto_weights.hpp"
#include "inputs.hpp"
#include "options.hpp"
#include "outputs.hpp"
#include "report.hpp"
#include "restore.hpp"

namespace denoise {
namespace {

constexpr int exit_finished = 0;
constexpr int exit_stopped_early = 1;
constexpr int exit_bad_input = 2;

std::atomic<bool> got_signal = false;
static_assert(std::atomic<bool>::is_always_lock_free, "a signal handler may use only lock-free atomics");

int exit_status(const Outcome& outcome, const Settings& settings) {
  const bool ran_to_limit_as_asked = settings.tolerance == 0.0 && !got_signal && outcome.pixels.allFinite();
  return outcome.converged || ran_to_limit_as_asked ? exit_finished : exit_stopped_early;
}

AutoOutcome solve_image(const Image& noisy, const Options& options, const Trace& trace) {
  const Layout layout = layout_of(noisy);
  const Restorer restorer = [](const auto&... arguments) { return restore(arguments..., got_signal); };
  if (options.auto_weights) return restore_with_auto_weights(noisy.pixels, layout, options.settings, trace, restorer);
  const std::string warning = options.default_weights ? default_weights_warning(noisy.pixels, layout) : "";
  if (!warning.empty()) std::cerr << "denoise: warning: " << warning << '\n';
  return {restorer(noisy.pixels, layout, options.settings, trace), {}};
}

int run(const Options& options) {
  const Inputs inputs = load_inputs(options);
  require_writable_outputs(options, inputs.noisy);
  std::cerr << inputs.omissions();

  std::string csv(trace_header);
  const Trace record = [&](std::int64_t iteration, double seconds, double residual, const Eigen::VectorXd& x) {
    csv += trace_line(iteration, seconds, residual, inputs.measure(x));
  };
  std::signal(SIGINT, [](int /*signal*/) { got_signal = true; });
  auto [outcome, tuning] = solve_image(inputs.noisy, options, options.trace.empty() ? Trace{} : record);
  if (options.settings.alpha1 == 0) outcome.pixels = inputs.noisy.pixels;  // The minimiser, without any rounding.
  const int status = exit_status(outcome, options.settings);

  write_outputs(options, inputs.noisy, outcome.pixels, csv);
  Quality quality = inputs.measure(outcome.pixels);
  if (options.auto_weights) quality.tuning = tuning;
  if (options.json) {
    std::cout << json_report(outcome, quality, inputs.geometry());
  } else if (!options.quiet) {
    std::cout << human_report(outcome, quality, inputs.geometry());
    if (options.output.empty() && options.comparison.empty()) std::cout << "No image was saved; -o FILE saves it.\n";
  }
  return status;
}

}  // namespace
}  // namespace denoise

int main(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // Under `ulimit -f`, a write then fails with a message and is cleaned up.
  try {
    const auto options = denoise::parse_options(argc, argv);
    return options ? denoise::run(*options) : denoise::exit_finished;
  } catch (const std::bad_alloc&) {
    std::cerr << "denoise: not enough memory for this image\n";
  } catch (const std::exception& error) {
    std::string line = error.what();  // File names and the image libraries' messages may hold line breaks.
    std::ranges::replace(line, '\n', ' ');
    std::cerr << "denoise: " << line << '\n';
  }
  return denoise::exit_bad_input;
}
