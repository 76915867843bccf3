// Removes noise from a volume that is spread over MPI ranks. docs/mpi.md is the manual.
#include <algorithm>
#include <cmath>
#include <exception>
#include <functional>
#include <iostream>
#include <new>
#include <opsplit/imaging/models.hpp>
#include <opsplit/methods/pdhg.hpp>
#include <opsplit/mpi.hpp>
#include <opsplit/solve/solve.hpp>
#include <thread>

#include "denoise/report.hpp"
#include "options.hpp"
#include "phantom.hpp"
#include "raw_file.hpp"

namespace denoise_volume {
namespace {

constexpr int exit_finished = 0;
constexpr int exit_stopped_early = 1;
constexpr int exit_bad_input = 2;

struct Restored {
  Volume x;
  opsplit::Report report;
};

/// Nothing in here knows of MPI.
Restored restore(const Volume& noisy, const Options& options) {
  using namespace opsplit;
  const auto with = [&](const auto& regularizer) {
    const auto problem = minimize(half_squared_distance(std::cref(noisy)) + regularizer);
    auto result = options.method == "fbf"    ? solve(problem, ForwardBackwardForward{}, options.stopping)
                  : options.method == "pdhg" ? solve(problem, Pdhg{}, options.stopping)
                  : options.method == "fb"   ? solve(problem, ForwardBackward{}, options.stopping)
                                             : solve(problem, options.stopping);
    return Restored{std::move(result.x), static_cast<const Report&>(result)};
  };
  const Smoothness weights{options.alpha1, options.alpha2};
  if (options.model == "tv") return with(tv_regularizer(options.grid, weights));
  if (options.model == "ic") return with(ic_regularizer(options.grid, weights));
  return with(mic_regularizer(options.grid, weights));
}

void set_threads([[maybe_unused]] const Options& options) {
#ifdef _OPENMP
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int neighbours = 1;
  MPI_Comm_size(machine, &neighbours);
  MPI_Comm_free(&machine);
  const int share = static_cast<int>(std::thread::hardware_concurrency()) / neighbours;
  omp_set_num_threads(options.threads.value_or(std::clamp(share, 1, omp_get_max_threads())));
#endif
}

Volume load(const Options& options) {
  Volume volume(MPI_COMM_WORLD, options.grid);
  if (options.input.empty())
    volume.generate([&](opsplit::Index voxel) { return phantom(options.grid, voxel); });
  else
    RawFile(MPI_COMM_WORLD, options.input, MPI_MODE_RDONLY).read(volume);
  return volume;
}

Volume noise_for(const Options& options) {
  Volume added(MPI_COMM_WORLD, options.grid);
  added.generate([&](opsplit::Index voxel) { return options.noise * noise(options.seed, voxel); });
  return added;
}

/// The noise is made a second time, so that the solve need not share memory with the clean volume.
double isnr(const Options& options, const Volume& noisy, const Volume& x) {
  Volume error = noise_for(options);
  const double before = error.norm();
  error.local() += x.local() - noisy.local();
  return 20 * std::log10(before / error.norm());
}

denoise::Outcome outcome_of(const opsplit::Report& report) {
  denoise::Outcome outcome;
  outcome.status = to_string(report.status);
  outcome.converged = report.status == opsplit::Status::converged || report.status == opsplit::Status::gap_reached;
  outcome.method = report.method;
  outcome.iterations = report.iterations;
  outcome.seconds = report.seconds;
  outcome.objective = report.objective;
  outcome.residual = report.residual;
  if (std::isfinite(report.gap)) outcome.gap = report.gap;
  return outcome;
}

/// Only one rank's `out` leads anywhere.
int run(const Options& options, std::ostream& out) {
  if (options.help) {
    out << usage;
    return exit_finished;
  }
  set_threads(options);
  Volume noisy = load(options);
  if (options.noise > 0) noisy.local() += noise_for(options).local();
  if (!options.output.empty()) require_writable(MPI_COMM_WORLD, options.output);

  const auto [x, report] = restore(noisy, options);
  if (!options.output.empty()) RawFile(MPI_COMM_WORLD, options.output, MPI_MODE_WRONLY | MPI_MODE_CREATE).write(x);

  const denoise::Outcome outcome = outcome_of(report);
  denoise::Quality quality;
  if (options.noise > 0) quality.isnr = isnr(options, noisy, x);
  if (options.json || !options.quiet)
    out << (options.json ? json_report(outcome, quality) : human_report(outcome, quality)) << std::flush;
  const bool ran_to_limit_as_asked = options.stopping.tolerance == 0.0 && report.status != opsplit::Status::non_finite;
  return outcome.converged || ran_to_limit_as_asked ? exit_finished : exit_stopped_early;
}

}  // namespace
}  // namespace denoise_volume

int main(int argc, char** argv) {
  using namespace denoise_volume;
  const opsplit::mpi::Session session;
  std::ostream out(session.rank() == 0 ? std::cout.rdbuf() : nullptr);
  std::ostream errors(session.rank() == 0 ? std::cerr.rdbuf() : nullptr);
  try {
    const auto options = opsplit::mpi::together(MPI_COMM_WORLD, [&] { return parse_options({argv + 1, argv + argc}); });
    return opsplit::mpi::together(MPI_COMM_WORLD, [&] { return run(options, out); });
  } catch (const std::bad_alloc&) {
    errors << "denoise_volume: not enough memory for this volume; use more machines\n";
  } catch (const std::exception& error) {
    errors << "denoise_volume: " << error.what() << '\n';
  } catch (...) {
    errors << "denoise_volume: an unknown error\n";
  }
  return exit_bad_input;
}
