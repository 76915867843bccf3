#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

#include "opsplit/linear/matrix.hpp"
#include "opsplit/linear/record.hpp"
#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/point.hpp"

// Diagonal steps for badly scaled matrices. They are the scalar method in other units, so its theory carries over.
//
// This runs once per solver, and is written in plain loops because each Eigen expression is slow to compile.

namespace opsplit::detail {

/// A matrix of which each rank of its `team()` holds some rows, as the Eigen matrix `local()`.
template <class L>
concept SplitMatrix = requires(const L& op) {
  unwrap(op).team();
  { unwrap(op).local() } -> EigenMatrix;
};

/// A linear operator whose entries can be read.
struct SquaredEntries {
  Index rows = 0;  ///< On this rank.
  /// Adds S weights to `sums`, or S* weights if `transposed`, where S holds the squares of the entries.
  std::function<void(const Eigen::ArrayXd& weights, Eigen::ArrayXd& sums, bool transposed)> add;
  Team* team = nullptr;  ///< That shares the rows.

  explicit operator bool() const { return static_cast<bool>(add); }

  Eigen::ArrayXd times(const Eigen::ArrayXd& weights, Index size, bool transposed) const {
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(size);
    add(weights, sums, transposed);
    return sums;
  }
};

inline SquaredEntries identity_entries(Index size) {
  const auto add = [](const Eigen::ArrayXd& weights, Eigen::ArrayXd& sums, bool /*transposed*/) {
    for (Index i = 0; i < sums.size(); ++i) sums[i] += weights[i];
  };
  return {size, add};
}

template <class L, class X>
SquaredEntries squared_entries(const L& op, const X& x) {
  if constexpr (IsIdentity<L>) {
    return identity_entries(size_of(x));
  } else if constexpr (EigenMatrix<L>) {
    if (X::IsRowMajor && x.cols() != 1) return {};
    const Index rows = unwrap(op).rows();
    const auto add = [&op, rows, cols = x.rows(), copies = x.cols()](const Eigen::ArrayXd& weights,
                                                                     Eigen::ArrayXd& sums, bool transposed) {
      for (Index copy = 0; copy < copies; ++copy)
        for_each_entry(unwrap(op), [&](Index row, Index col, const auto& entry) {
          const Index to = copy * rows + row;
          const Index from = copy * cols + col;
          sums[transposed ? from : to] +=
              std::pow(static_cast<double>(std::abs(entry)), 2) * weights[transposed ? to : from];
        });
    };
    return {rows * x.cols(), add};
  } else if constexpr (SplitMatrix<L>) {
    const SquaredEntries local = squared_entries(unwrap(op).local(), x);
    Team* team = unwrap(op).team();
    const auto add = [local, team](const Eigen::ArrayXd& weights, Eigen::ArrayXd& sums, bool transposed) {
      Eigen::ArrayXd share = local.times(weights, sums.size(), transposed);
      if (transposed) team->add_up({share.data(), static_cast<std::size_t>(share.size())});
      sums += share;
    };
    return {local.rows, add, team};
  } else {
    return {};
  }
}

/// Finds weights for the entries of x and of each term's v.
class Equilibration {
 public:
  explicit Equilibration(Index size) : columns_(Eigen::ArrayXd::Ones(size)), curvature_(Eigen::ArrayXd::Zero(size)) {}

  void freeze_columns() { columns_free_ = false; }

  [[gnu::cold]] void add_curvature(double constant, const SquaredEntries& L) {
    if (L) {
      const Eigen::ArrayXd sums = L.times(Eigen::ArrayXd::Ones(L.rows), columns_.size(), true);
      for (Index i = 0; i < sums.size(); ++i) curvature_[i] += constant * sums[i];
    } else if (constant > 0) {
      freeze_columns();
    }
  }

  [[gnu::cold]] void add_term(const SquaredEntries& L, bool rows_free, Metric& metric) {
    if (L)
      terms_.push_back({L, rows_free, &metric, Eigen::ArrayXd::Ones(L.rows)});
    else
      freeze_columns();
  }

  /// Where the problem has curvature, its diagonal gives the weights of x (Jacobi). Where it has none, Sinkhorn's
  /// iteration makes all rows, and all columns, of the terms' stacked matrices equally long.
  [[gnu::cold]] void apply(Metric& of_x) {
    const bool curved =
        std::any_of(curvature_.data(), curvature_.data() + curvature_.size(), [](double c) { return c > 0; });
    if (columns_free_ && curved) columns_ = reciprocals(curvature_);
    for (int sweep = 0; sweep < sweeps && columns_free_ && !curved && !terms_.empty(); ++sweep) {
      Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(columns_.size());
      for (Term& term : terms_) {
        weigh_rows(term);
        term.L.add(term.rows, sums, true);
      }
      columns_ = reciprocals(sums);
    }
    if (!uneven(extremes(columns_))) columns_.setOnes();
    set_if_uneven(of_x, columns_);
    for (Term& term : terms_) {
      weigh_rows(term);
      set_if_uneven(*term.metric, term.rows, term.L.team);
    }
  }

 private:
  static constexpr int sweeps = 10;

  struct Range {
    double least, largest;
  };

  struct Term {
    SquaredEntries L;
    bool rows_free;
    Metric* metric;
    Eigen::ArrayXd rows;
  };

  [[gnu::cold]] void weigh_rows(Term& term) const {
    Eigen::ArrayXd sums = term.L.times(columns_, term.L.rows, false);
    if (!term.rows_free) sums.setConstant(mean(sums.sum(), sums.size(), term.L.team));
    term.rows = reciprocals(sums, term.L.team);
  }

  /// Of `count` numbers on each rank that add up to `sum`; 0 if there are none.
  static double mean(double sum, Index count, Team* team) {
    const auto all = static_cast<double>(sum_over(team, static_cast<Wide>(count)));
    return all > 0 ? static_cast<double>(sum_over(team, sum)) / all : 0;
  }

  /// An empty row or column takes the geometric mean of the others.
  [[gnu::cold]] static Eigen::ArrayXd reciprocals(Eigen::ArrayXd sums, Team* team = nullptr) {
    double logarithms = 0;
    Index count = 0;
    for (const double sum : sums) {
      if (!(sum > 0)) continue;
      logarithms += std::log(sum);
      ++count;
    }
    const double usual = std::exp(mean(logarithms, count, team));
    for (double& sum : sums) sum = 1 / (sum > 0 ? sum : usual);
    return sums;
  }

  /// The least and the largest on all ranks. The largest is NaN if one is not finite.
  [[gnu::cold]] static Range extremes(const Eigen::ArrayXd& weights, Team* team = nullptr) {
    double least = infinity;
    double largest = 0;
    for (const double weight : weights) {
      least = std::min(least, weight);
      largest = std::isfinite(weight) ? max_or_nan(largest, weight) : not_a_number;
    }
    return {static_cast<double>(-maximum_over(team, -least)), static_cast<double>(maximum_over(team, largest))};
  }

  /// Lengths within a factor of 5 are not worth the extra passes.
  static bool uneven(const Range& range) { return range.largest > 25 * range.least; }

  /// On a team, the extremes of all ranks follow the rank's own weights, where no tile reads them. So every rank,
  /// even one without rows, finds a metric, and the same least and largest weight in it.
  [[gnu::cold]] static void set_if_uneven(Metric& metric, const Eigen::ArrayXd& weights, Team* team = nullptr) {
    const Range range = extremes(weights, team);
    if (!uneven(range)) return;
    const Index size = weights.size();
    const double usual = std::exp(mean(weights.log().sum(), size, team));
    Eigen::ArrayXd listed(size + (team != nullptr ? 2 : 0));
    for (Index i = 0; i < size; ++i) listed[i] = weights[i] / usual;
    if (team != nullptr) {
      listed[size] = range.least / usual;
      listed[size + 1] = range.largest / usual;
    }
    metric.set(listed);
  }

  Eigen::ArrayXd columns_, curvature_;
  std::vector<Term> terms_;
  bool columns_free_ = true;
};

/// Sets the metrics of `geometry` as far as the problem's functions take entrywise steps.
template <class P, class V, class Terms>
void equilibrate(const P& problem, const Point<V, Terms>& spaces, Geometry& geometry) {
  if constexpr (EigenPlain<V>) {
    bool has_matrix = false;
    const auto look = [&](const auto& part) {
      has_matrix = has_matrix || EigenMatrix<decltype(part.L)> || SplitMatrix<decltype(part.L)>;
    };
    for_each_part(look, problem.forward);
    for_each_part(look, problem.terms);
    if (!has_matrix) return;

    const V& x = spaces.x;
    Equilibration weights(x.size());
    if constexpr (Present<decltype(problem.A)>) {
      if (!TakesEntrywiseSteps<decltype(problem.A)>) weights.freeze_columns();
      weights.add_curvature(strong_convexity_of(problem.A), squared_entries(IdentityOperator{}, x));
    }
    for_each_part(
        [&](const auto& part) {
          if constexpr (HasConstant<decltype(part.outer)>)
            weights.add_curvature(constant_of(part.outer), squared_entries(part.L, x));
          else
            weights.freeze_columns();
        },
        problem.forward);
    std::size_t index = 0;
    for_each_part(
        [&]<class Term>(const Term& term) {
          weights.add_term(HasParallelSum<Term> ? SquaredEntries{} : squared_entries(term.L, x),
                           TakesEntrywiseSteps<decltype(term.outer)>, geometry.terms[index++].metric);
        },
        problem.terms);
    weights.apply(geometry.metric);
  }
}

}  // namespace opsplit::detail
