// Any problem as  min F(u) + G(N u - c),  or the inclusion that goes with it.
//
// u = (x, y of each parallel sum). N has one row for each plain term, L x - r, and two for each parallel sum,
// K (L x - r - y) and M y. A method may ask for more rows after these: x for A, and then L x - r for each part of C.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "opsplit/problem/symbols.hpp"
#include "opsplit/spaces/plan/stack.hpp"

namespace opsplit::detail {

/// Which parts of F get rows of their own.
struct ExtraRows {
  bool backward = false;
  bool forward = false;
};

/// One row of N, for the solvers that need its operators themselves.
struct Row {
  enum class Kind : std::uint8_t { plain, first, second, backward, forward };

  Kind kind;
  std::size_t part;  ///< The number of its term, or of its forward part.
  std::size_t y;     ///< For `first` and `second`, the block of u that holds their y.
};

inline std::vector<Row> rows_of(const Geometry& geometry, ExtraRows extra = {}) {
  std::vector<Row> rows;
  std::size_t y = 0;
  for (std::size_t i = 0; i < geometry.terms.size(); ++i) {
    if (geometry.terms[i].split)
      rows.insert(rows.end(), {{Row::Kind::first, i, ++y}, {Row::Kind::second, i, y}});
    else
      rows.push_back({Row::Kind::plain, i, 0});
  }
  if (extra.backward) rows.push_back({Row::Kind::backward, 0, 0});
  for (std::size_t i = 0; extra.forward && i < geometry.forward.size(); ++i) rows.push_back({Row::Kind::forward, i, 0});
  return rows;
}

template <class Model>
class Lifted {
 public:
  explicit Lifted(const Symbols<Model>& symbols, ExtraRows extra = {}) : w(symbols), extra_(extra) {
    u.push(Form(w.x));
    primal_steps.push_back(w.tau);
    w.for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) {
        u.push(Form(term.y));
        primal_steps.emplace_back(term.y.step);
      }
    });
    for_each_branch([&](const auto& branch, std::size_t /*row*/) {
      p.push(Form(branch.p));
      dual_steps.push_back(branch.theta);
    });
  }

  /// N u, for any stack shaped like u.
  Stack N(const Stack& at) const { return rows(at, false); }

  /// N u - c.
  Stack affine(const Stack& at) const { return rows(at, true); }

  /// N* p, for any stack with a block for each row.
  Stack adjoint(const Stack& duals) const {
    auto on_x = w.zero();
    Stack on_y;
    std::size_t row = 0;
    w.for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) {
        const auto v = hold(term.first.K.adjoint(duals.at(row++, term.first.p.like())));
        on_y.push(term.second.K.adjoint(duals.at(row++, term.second.p.like())) - v);
        on_x += term.L.adjoint(v);
      } else {
        on_x += term.K.adjoint(duals.at(row++, term.p.like()));
      }
    });
    if (extra_.backward) on_x += duals.at(row++, w.x.like());
    if (extra_.forward)
      w.for_each_forward([&](const auto& /*outer*/, const auto& L) { on_x += L.adjoint(duals.at(row++, L.range)); });
    Stack result;
    result.push(on_x);
    return joined(result, on_y);
  }

  /// Shaped like u, with `force` for x and zero for each y.
  Stack on_x(const Form<typename Model::Vector>& force) const {
    Stack result;
    result.push(force);
    w.for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) result.push(decltype(hold(term.y))::zero(w.plan, term.y.like()));
    });
    return result;
  }

  const auto& x_of(const Stack& at) const { return at.at(0, w.x.like()); }

  /// Zeros for the rows after the terms'.
  Stack extra_rows() const {
    Stack zeros;
    if (extra_.backward) zeros.push(w.zero());
    if (extra_.forward)
      w.for_each_forward([&]<class Part, class X, class Y>(const auto& /*outer*/, const Affine<Part, X, Y>& L) {
        zeros.push(Form<Y>::zero(w.plan, L.range));
      });
    return zeros;
  }

  /// visit(branch, row) for the rows of the terms.
  template <class Visit>
  void for_each_branch(const Visit& visit) const {
    std::size_t row = 0;
    w.for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) {
        visit(term.first, row++);
        visit(term.second, row++);
      } else {
        visit(term, row++);
      }
    });
  }

  const Symbols<Model>& w;
  Stack u, p;  ///< The iterate, without the duals of extra rows.
  Steps primal_steps, dual_steps;

 private:
  Stack rows(const Stack& at, bool shifted) const {
    const auto x = hold(x_of(at));
    const auto image = [shifted](const auto& K, const auto& of) { return shifted ? K(of) - K.shift() : K(of); };
    Stack result;
    std::size_t block = 0;
    w.for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) {
        const auto y = hold(at.at(++block, term.y.like()));
        result.push(image(term.first.K, image(term.L, x) - y));
        result.push(image(term.second.K, y));
      } else {
        result.push(image(term.K, x));
      }
    });
    if (extra_.backward) result.push(x);
    if (extra_.forward) w.for_each_forward([&](const auto& /*outer*/, const auto& L) { result.push(image(L, x)); });
    return result;
  }

  ExtraRows extra_;
};

}  // namespace opsplit::detail
