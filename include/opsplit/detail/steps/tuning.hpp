#pragma once

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// The constants of the adaptive rules that no theorem gives. They change the speed of a solve, and not its limit.
struct Tuning {
  // Fitted on the 21 problems of benchmarks/step_rule.cpp, with the seeds 1 to 6.

  /// The share of the way to its target, in logarithms, that a ratio of steps goes in one epoch,
  static constexpr double smoothing = 0.7;
  /// and the share of that while the iterates circle.
  static constexpr double smoothing_on_circle = 0.2;
  /// In one epoch, and in one epoch in which only one side of a pair has moved.
  static constexpr double largest_change = 30, one_sided_change = 3;
  /// The least share of the coupling that an idle term keeps.
  static constexpr double idle_share = 0.05;
  /// The largest lambda - 1.
  static constexpr double most_over_relaxation = 0.9;
  /// Its damping is multiplied by these after an epoch that oscillates or runs straight, down to the least.
  static constexpr double oscillation_damping = 0.3, straight_damping = 2, least_damping = 0.1;
  /// FBF's rho without over-relaxation, and with the most.
  static constexpr double least_rho = 0.8, largest_rho = 0.98;

  // The straightness of an epoch's path, below which the iterates are taken to oscillate, to have turned more than
  // once, to have turned more than half, to circle, and to bend.
  static constexpr double oscillating = 0.3, full_turn = 0.4, half_turn = 0.55, circling = 0.7, bending = 0.8;
  /// The least cosine between the last step and the epoch's displacement at which a restart runs ahead.
  static constexpr double aligned = 0.6;
  /// By what the next epoch is shorter after more than half a turn, and longer after a straight path.
  static constexpr double epoch_shrinkage = 0.7, epoch_growth = 1.5;
  static constexpr Index shortest_epoch = 10;

  // Chosen by trial, on no set of problems that was kept.

  /// ADMM's first penalty, in the problem's scales. The best lies between the operator's extreme singular values.
  static constexpr double admm_first_penalty = 30;
  static constexpr double admm_relaxation = 1.8;
  /// A change of a penalty costs a factorisation, so one by a smaller factor is left out.
  static constexpr double admm_least_change = 1.2;
  /// The ratio of sizes counts up to this many times that of the movements.
  static constexpr double admm_most_disparity = 1e3;
  /// Duals beyond so many times the data's slope come from the penalties, and not from the solution.
  static constexpr double admm_most_force = 1e3;
  static constexpr Index admm_shortest_epoch = 5;
  /// FISTA's step grows by this after each iteration that leaves room for it, and shrinks by at least this if rejected.
  static constexpr double fista_growth = 1.1, fista_shrinkage = 0.7;
  /// A step that changes by more than this in two epochs in a row, the same way, keeps the epochs short.
  static constexpr double drift = 2.5;
  /// The c of variable smoothing, in the problem's scales.
  static constexpr double smoothing_rate = 2;

  // For parallel sums on grids. Fitted on IC and MIC, on the paper's image, at 1 and 5 times its weights.

  /// The first penalty of the side with the higher derivatives, whose singular values spread much further.
  static constexpr double admm_first_stiff_penalty = 4000, admm_first_band_penalty = 1000;
  /// The first movements are those away from the start, and would lower the penalties.
  static constexpr Index admm_grid_first_change = 40;
  /// A change sets the residuals back by some ten iterations.
  static constexpr double admm_grid_least_change = 2;
  /// And after the first, by more behind an operator. Chosen among 2, 4 and 8 on the cases of benchmarks/inverse.cpp,
  /// at half their sides.
  static constexpr double admm_inverse_least_change = 4;

  // For the choice between FB and ADMM. Measured on TV, on the paper's image at 1, 5 and 30 times its weight.

  /// At a condition number of 1, less a fifth: where the two are close FB stays, which needs less memory.
  static constexpr double fb_iterations_per_admm = 1.4;
  /// In iterations of FB: ADMM's without the transforms; copying the lines of an axis, and a pass of radix 4 over them.
  static constexpr double admm_sweep_cost = 1.3, cost_of_axis = 0.38, cost_of_pass = 0.064;

  // For `PenaltyCycle`. Fitted on IC, MIC and TGV, on crops of 128x128 from the paper's image and from scikit-image's
  // astronaut, chelsea and rocket, at 1 to 30 times the paper's weights.

  /// Multiples of a side's slope in the first cycle, and the factors by which they grow in each further one.
  struct CycleLevels {
    double start, top, bottom, top_growth, bottom_growth;
  };
  static constexpr CycleLevels soft_side{3.3, 30, 5, 4.9, 2.4}, stiff_side{36, 270, 7.3, 1, 1.3};
  static constexpr CycleLevels stiff_side_on_x{75, 450, 8, 1, 1};  ///< As in IC, where no gradient comes first.
  /// On two axes. Signals and smaller grids converge sooner with steady penalties.
  static constexpr Index cycle_least_side = 20;
  static constexpr int fitted_cycles = 4, most_cycles = 12;
  static constexpr double first_cycle = 64, cycle_growth = 1.45;  ///< In iterations.
  /// The shares of a cycle at which the penalties reach the top and the bottom, and the power by which they fall.
  static constexpr double cycle_top = 0.4, cycle_bottom = 0.91, cycle_bend = 1.3;
  static constexpr double cycle_last_relaxation = 1.38;
  /// An error within this factor of the goal is worth a hold, and more of them while so few would do.
  static constexpr double cycle_near_miss = 4, most_holds = 8;
  /// Of the bottom, after one test. A low penalty makes the residuals small while the error is not.
  static constexpr double cycle_least_change = 0.7, cycle_most_change = 10;
  /// A row's residual over the unknowns'. Smooth data without noise fall far below it, and photographs do not.
  static constexpr double cycle_least_imbalance = 0.1;

  // Chosen on 25 of the programs of benchmarks/specialists, where a dozen other settings were within 15% of them.

  /// The shares of the way, in logarithms, that the weight of `Pmm` goes to the ratios of sizes and of movements.
  static constexpr double pmm_smoothing_by_size = 0.1, pmm_smoothing_by_movement = 0.5;
  static constexpr int few_newton_steps = 4, most_newton_steps = 24;  ///< In one step of the multipliers.

  /// The Newton steps that a warm start gets before the central path takes over, which costs about as much, and those
  /// of a problem that they should suit.
  static constexpr int warm_newton_steps = 10, patient_newton_steps = 100;
  static constexpr double reach_after_path = 1e3;
  static constexpr double growth_before_path = 16;  ///< Of x, over the data and the first step.

  // Orders of magnitude for the change of method.

  /// A first-order method gets so many iterations in any case, and keeps a problem that it ends in `least_gain`.
  static constexpr Index least_trial = 16;
  static constexpr double least_gain = 100;
  static constexpr double newton_set_up = 1e6;           ///< Recording its plans takes about a millisecond at any size.
  static constexpr double usual_newton_steps = 40;       ///< In a whole solve.
  static constexpr double most_chosen_work = 1e9;        ///< Of one factorisation: about a second.
  static constexpr double ordered_entries = 1000;        ///< An ordering may cost an iteration for so many entries.
  static constexpr std::size_t least_coordinates = 200;  ///< A smaller factor costs a few products.
  static constexpr Index most_multiplier_steps = 500, most_polishing_steps = 10;
};

}  // namespace opsplit::detail
