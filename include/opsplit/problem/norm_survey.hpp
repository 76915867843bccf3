#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "opsplit/linear/norm_bound.hpp"
#include "opsplit/linear/norm_estimate.hpp"
#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// Fills a model's `Geometry` with the norms of its operators and the constants that its parts declare.
class NormSurvey {
 public:
  template <class Model>
  [[gnu::cold]] explicit NormSurvey(Model& model) : geometry_(model.geometry) {
    Plan unused;
    const Symbols<Model> symbols(unused, model, model.iterate, model.anchor);
    const Metric::Diagonal columns = geometry_.metric.root();
    if constexpr (Present<decltype(symbols.A)>) add_convexity(symbols.A);

    std::size_t index = 0;
    symbols.for_each_forward([&]<class Outer>(const Outer& outer, const auto& L) {
      add(L, symbols.x, columns, nullptr);
      double& constant = geometry_.forward[index++].constant;
      if constexpr (HasConstant<Outer>)
        readers_.emplace_back([&] { constant = constant_of(outer); });
      else
        geometry_.mu_known = false;
      if constexpr (IsIdentity<decltype(L.part.L)>) add_convexity(outer);
    });

    symbols.for_each_term([&]<class Term>(const Term& term) {
      TermGeometry& geometry = geometry_.terms[term.term];
      add(operator_of(term), symbols.x, columns, geometry.metric.weights());
      if constexpr (IsFork<Term>) {
        add(term.first.K, term.s, nullptr, nullptr);
        add(term.second.K, term.y, nullptr, nullptr);
      } else {
        readers_.emplace_back([&geometry, &B = term.B] { geometry.strong_convexity = strong_convexity_of(B); });
      }
    });
  }

  void measure() {
    geometry_.strong_convexity = 0;
    together(geometry_.team, [&] {
      for (const auto& read : readers_) read();
    });
    for (const auto& [estimate, range] : estimates_) estimate->measure(*range);
    sum_up();
  }

  /// Tests each estimated norm on the iterate's movement since the anchor. True if one was too low.
  bool correct(bool only_unknown = false) {
    bool corrected = false;
    for (const auto& [estimate, range] : estimates_)
      if (!only_unknown || !range->known) corrected = estimate->correct(*range) || corrected;
    if (corrected) sum_up();
    return corrected;
  }

  /// False while some operator on vectors that cannot be filled has not yet met a vector other than zero.
  bool all_known() const {
    return std::ranges::all_of(estimates_, [](const Estimate& each) { return each.range->known; });
  }

  void save(std::vector<NormRange>& ranges) const {
    for (const Estimate& each : estimates_) ranges.push_back(*each.range);
  }

  /// Takes over what an earlier run had corrected.
  void restore(const std::vector<NormRange>& ranges) {
    for (std::size_t i = 0; i < std::min(ranges.size(), estimates_.size()); ++i)
      if (NormRange& own = *estimates_[i].range; !own.known || ranges[i].bound > own.bound) own = ranges[i];
    sum_up();
  }

 private:
  struct Estimate {
    std::unique_ptr<NormEstimate> estimate;
    NormRange* range;
  };

  template <class F>
  void add_convexity(const F& f) {
    readers_.emplace_back([this, &f] { geometry_.strong_convexity += strong_convexity_of(f); });
  }

  /// The norm of rows^(1/2) L columns.
  template <class Part, class X, class Y>
  void add(const Affine<Part, X, Y>& L, const Unknown<X>& argument, Metric::Diagonal columns, Metric::Diagonal rows) {
    if constexpr (HasNormBound<decltype(Part::L)>) {
      if (columns == nullptr && rows == nullptr) {
        readers_.emplace_back([&op = L.part.L, &range = L.norm] {
          const double bound = declared_norm(op);
          range = {.bound = bound, .attained = bound, .known = true, .exact = true};
        });
        return;
      }
    }
    const auto gram = [&](const Form<X>& u) {
      return weighted(columns, L.adjoint(weighted(rows, L(weighted(columns, u)))));
    };
    const auto movement = [&](Plan& plan) {
      return weighted(columns == nullptr ? nullptr : geometry_.metric.inverse_root(),
                      Form<X>(plan, argument.vector) - Form<X>(plan, argument.twin));
    };
    estimates_.push_back({std::make_unique<NormEstimate>(L.domain, gram, movement), &L.norm});
  }

  struct WeightRange {
    double least = 1, largest = 1;
  };

  static WeightRange weight_range(const Metric& metric) {
    if (metric.is_identity()) return {};
    const double* weights = metric.weights()->data();
    const auto [least, largest] = std::minmax_element(weights, weights + metric.weights()->size());
    return {*least, *largest};
  }

  void sum_up() {
    double mu = 0;
    geometry_.mu_attained = 0;
    for (const auto& [L, constant] : geometry_.forward) {
      mu += constant * L.bound * L.bound;
      geometry_.mu_attained += constant * L.attained * L.attained;
    }
    if (geometry_.mu_known) geometry_.mu = mu;

    geometry_.stiffness = geometry_.strong_convexity * weight_range(geometry_.metric).least;
    for (const TermGeometry& term : geometry_.terms)
      geometry_.stiffness += term.strong_convexity / weight_range(term.metric).largest * term.L.bound * term.L.bound;
  }

  Geometry& geometry_;
  std::vector<std::function<void()>> readers_;
  std::vector<Estimate> estimates_;
};

}  // namespace opsplit::detail
