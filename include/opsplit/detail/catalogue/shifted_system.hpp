#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <mutex>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/numerics/conjugate_gradient.hpp"
#include "opsplit/detail/numerics/gram_solver.hpp"
#include "opsplit/linear/matrix.hpp"

namespace opsplit::detail {

/// (Id + step H) d = r, as the prox of a quadratic has to solve, where H is an operator L or L* L. It goes by conjugate
/// gradients. For a real matrix that cannot change, the `GramSolver` of ADMM and Newton's steps preconditions them,
/// which leaves one or two steps. Copies and threads share that factor, and no answer depends on earlier calls.
class ShiftedSystem {
 public:
  enum class Form : bool { itself, gram };

  /// Adds factor d to `sum`, and uses up r. multiply(d, out) sets out = (Id + step H) d, and returns <d, out>.
  template <class L, HilbertVector V>
  CgOutcome solve(const L& op, Form form, Accumulator step, const auto& multiply, V& r, Accumulator tolerance,
                  Accumulator factor, V& sum) const {
    if constexpr (is_real_matrix<L> && is_real_column<V>) {
      const std::scoped_lock lock(shared_->mutex);
      const auto list = [&](EntrySink& sink) { return list_entries(op, r, sink); };
      if (!shared_->is_analyzed) shared_->analyze(list, op.rows(), op.cols(), form, factorizations_for<V>());
      const auto by_factor = [this](V& x) {
        std::ranges::copy(x, shared_->column.begin());
        shared_->solver->solve(shared_->column.begin(), 0);
        x = Eigen::VectorXd::Map(shared_->column.begin(), x.size()).template cast<RealOf<V>>();
      };
      const FunctionRef<void(V&)> precondition(by_factor);
      if (shared_->factorize(static_cast<double>(step), epsilon_of<V>)) {
        // Under a step so long that Id is lost, the factor magnifies the rounding in the kernel of H.
        const Temporary<V> first(sum);
        const CgLimits few{.tolerance = tolerance, .most_steps = 1000, .steps_per_entry = 0};
        const CgOutcome outcome = conjugate_gradient(multiply, *Temporary<V>(r), few, factor, sum, &precondition);
        if (outcome == CgOutcome::solved || outcome == CgOutcome::interrupted) return outcome;
        sum = *first;
      }
    }
    return conjugate_gradient(multiply, r, {.tolerance = tolerance}, factor, sum);
  }

 private:
  template <class L>
  static constexpr bool is_real_matrix =
      requires { requires(EigenPlain<L> || SparseObject<L>) && std::floating_point<typename L::Scalar>; };
  template <class V>
  static constexpr bool is_real_column =
      requires { requires EigenPlain<V> && V::ColsAtCompileTime == 1 && std::floating_point<typename V::Scalar>; };

  struct Factor {
    /// A step stays for ten iterations or more, and conjugate gradients alone take twenty products or more in each.
    static constexpr double most_products = 200;
    static constexpr double most_entries = 1e6;  ///< Whose ordering takes about a second.

    [[gnu::cold]] void analyze(FunctionRef<bool(EntrySink&)> list, Index rows, Index cols, Form form,
                               Factorizations by) {
      const auto list_none = [](EntrySink& /*sink*/) { return true; };
      const FunctionRef<bool(EntrySink&)> none(list_none);
      const bool is_gram = form == Form::gram;
      double entries = 0;
      visit_entries(list, [&](const MatrixEntry& /*a*/) { ++entries; });
      column = shifts = List<double>(static_cast<std::size_t>(cols));
      weights = List<double>(static_cast<std::size_t>(is_gram ? rows : 0));
      const GramMatrices matrices{std::ssize(weights), cols, is_gram ? list : none, is_gram ? none : list, couplings};
      if (entries > 0) solver = by.analyze_gram(matrices, {most_products * entries, most_entries}, owner).solver;
      std::ranges::fill(weights, 1.0);
      is_analyzed = true;
    }

    /// Of Id / step + H, for right-hand sides that are rounded to `epsilon`.
    bool factorize(double step, double epsilon) {
      if (solver == nullptr) return false;
      std::ranges::fill(shifts, 1 / step);
      solver->least_raise = 1024 * epsilon;
      return solver->factorize(shifts.begin(), weights.begin(), couplings);
    }

    std::mutex mutex;
    bool is_analyzed = false;
    Arena owner;
    GramSolver* solver = nullptr;  ///< Null if it would cost too much.
    List<double> shifts, weights, column;
    List<MatrixEntry> couplings;
  };

  std::shared_ptr<Factor> shared_ = std::make_shared<Factor>();
};

}  // namespace opsplit::detail
