#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/application.hpp"
#include "opsplit/detail/linear/components.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// A column, a row or a diagonal of blocks, whose number is known at run time.

namespace opsplit::detail {

/// A side on which all blocks have the same vector.
struct Shared {
  template <class V>
  static constexpr bool holds = HilbertVector<V>;

  template <class V>
  static V& get(V& x, std::size_t /*i*/) {
    return x;  // NOLINT(bugprone-return-const-ref-from-parameter): as std::get does
  }
};

/// A side on which each block has one factor of a `std::vector`. The factors of `None` are `None`.
struct Listed {
  template <class V>
  static constexpr bool holds = HilbertVector<V> && is_instance<V, std::vector>;

  template <class V>
  static auto& get(V& x, [[maybe_unused]] std::size_t i) {
    if constexpr (Present<V>)
      return x[i];
    else
      return x;
  }
};

template <class Range, class Domain, class Operator>
class BlockList {
 public:
  using OpsplitCombination = void;
  using OpsplitBlocks = Operator;

  explicit BlockList(std::vector<Operator> blocks) : blocks_(std::move(blocks)) {
    require(!blocks_.empty(), "a stack needs at least one operator");
  }

  template <class X, class Y>
    requires(Domain::template holds<X> && Range::template holds<Y>)
  void apply(const X& x, Y& out) const {
    compute<Domain, Range>(x, out, [](const Operator& L, const auto& from, auto& to) { members(L).apply(from, to); });
  }

  template <class Y, class X>
    requires(Domain::template holds<X> && Range::template holds<Y>)
  void apply_adjoint(const Y& y, X& out) const {
    compute<Range, Domain>(y, out,
                           [](const Operator& L, const auto& from, auto& to) { members(L).apply_adjoint(from, to); });
  }

  template <class X, class Y>
  VectorExpr record(const Recorded<X>& x, const Y& like) const {
    return record_each<Domain, Range>(
        x, like, [](const Operator& L, const auto& from, const auto& to) { return applied(L, from, to); });
  }

  template <class Y, class X>
  VectorExpr record_adjoint(const Recorded<Y>& y, const X& like) const {
    return record_each<Range, Domain>(
        y, like, [](const Operator& L, const auto& from, const auto& to) { return adjoint_applied(L, from, to); });
  }

  /// The norm of the matrix of the blocks' bounds, or else a bound that is not valid.
  double norm_bound() const
    requires HasNormBound<Operator>
  {
    double norm = 0;
    for (const Operator& L : blocks_) {
      const auto bound = static_cast<double>(members(L).norm_bound());
      if (!(bound >= 0)) return bound;
      norm = is_listed<Range> && is_listed<Domain> ? std::max(norm, bound) : rounded_up(std::hypot(norm, bound));
    }
    return norm;
  }

  template <HilbertVector X>
  void validate(const X& x) const {
    static_assert(Domain::template holds<X>, "this stack acts on a std::vector with one vector for each operator");
    require_count<Domain>(x);
    for (std::size_t i = 0; i < blocks_.size(); ++i)
      with_context([&] { validate_domain(blocks_[i], Domain::get(x, i)); }, "block ", i);
  }

  void validate_entries() const {
    for (const Operator& L : blocks_) detail::validate_entries(L);
  }

  template <HilbertVector X>
  auto range_for(const X& x) const {
    const auto image = [&](std::size_t i) { return range_zero(blocks_[i], Domain::get(x, i)); };
    auto range = space<Range>(image);
    if constexpr (!is_listed<Range>)
      for (std::size_t i = 1; i < blocks_.size(); ++i) require_same_range(range, image(i));
    return range;
  }

  template <Evidence Allowed, class Y>
  auto domain_for(const Y& y) const {
    static_assert(!Present<Y> || Range::template holds<Y>,
                  "this stack gives a std::vector with one vector for each operator");
    require_count<Range>(y);
    return space<Domain>([&](std::size_t i) { return domain_zero<Allowed>(blocks_[i], Range::get(y, i)); });
  }

  /// visit(block, its factor of x, its factor of y)
  void opsplit_for_each_block(const auto& x, const auto& y, const auto& visit) const {
    for (std::size_t i = 0; i < blocks_.size(); ++i) visit(blocks_[i], Domain::get(x, i), Range::get(y, i));
  }

  OPSPLIT_CALLABLE

 private:
  template <class Side>
  static constexpr bool is_listed = std::is_same_v<Side, Listed>;

  template <class Side, class V>
  void require_count([[maybe_unused]] const V& x) const {
    if constexpr (is_listed<Side> && Present<V>)
      require(x.size() == blocks_.size(), "a stack of ", blocks_.size(), " operators met a list of ", x.size(),
              " vectors");
  }

  /// The space of one side, where zero(i) is that of block i.
  template <class Side, class Zero>
  auto space(const Zero& zero) const {
    if constexpr (is_listed<Side> && Present<decltype(zero(0))>) {
      std::vector<decltype(zero(0))> factors;
      factors.reserve(blocks_.size());
      for (std::size_t i = 0; i < blocks_.size(); ++i) factors.push_back(zero(i));
      return factors;
    } else {
      return zero(0);
    }
  }

  template <class From, class To, class X, class Y>
  void compute(const X& x, Y& out, const auto& call) const {
    require_count<From>(x);
    require_count<To>(out);
    if constexpr (is_listed<To>) {
      for (std::size_t i = 0; i < blocks_.size(); ++i) call(blocks_[i], From::get(x, i), out[i]);
    } else {
      call(blocks_[0], x[0], out);
      const Temporary<Y> term(out);
      for (std::size_t i = 1; i < blocks_.size(); ++i) {
        call(blocks_[i], x[i], *term);
        axpby(1, *term, 1, out);
      }
    }
  }

  /// A plan refers to the factors of a space, and those of a `std::vector` move when it is assigned. So it gets its
  /// own.
  template <class Side, class V>
  static const V& lasting([[maybe_unused]] Plan& plan, const V& like) {
    if constexpr (is_listed<Side>)
      return plan.make<V>(like);
    else
      return like;  // NOLINT(bugprone-return-const-ref-from-parameter): a space outlives the plans on it
  }

  /// Each block records itself, and so keeps its tiles and allocates nothing. All use the same temporaries, which then
  /// stay in the cache.
  template <class From, class To, class X, class Y>
  VectorExpr record_each(const Recorded<X>& x, const Y& like, const auto& call) const {
    const Recorded<X> whole = materialize(x);
    const X& from = lasting<From>(x.plan(), x.like());
    const Y& to = lasting<To>(x.plan(), like);
    const auto image = [&](std::size_t i) -> VectorExpr {
      if constexpr (is_listed<From>) {
        const auto copy = [i](Accumulator /*unused*/, const X& in, auto& out) { out = in[i]; };
        return call(blocks_[i], Recorded<typename X::value_type>(transform_whole(whole, from[i], 0, copy)),
                    To::get(to, i));
      } else {
        return call(blocks_[i], whole, to[i]);
      }
    };
    const bool shared = std::exchange(x.plan().shares_temporaries, true);
    List<Buffer*> parts;
    for (std::size_t i = 0; i < blocks_.size(); ++i)
      parts.push_back(&(is_listed<To> || i == 0 ? image(i) : VectorExpr(x.plan(), *parts.back()) + image(i)).buffer());
    x.plan().shares_temporaries = shared;
    if constexpr (is_listed<To>) {
      return record_join(x.plan(), parts, erased(like));
    } else {
      parts.back()->is_shared = parts.back()->is_shared && shared;
      return {x.plan(), *parts.back()};
    }
  }

  std::vector<Operator> blocks_;
};

template <class T>
concept OperatorList = !AnyLinearOperator<T> && requires(T& list) {
  list.end();
  requires AnyLinearOperator<decltype(*list.begin())>;
};

template <class Range, class Domain, OperatorList Operators>
auto block_list(Operators&& list) {
  using Operator = Owned<decltype(*list.begin())>;
  std::vector<Operator> blocks;
  for (auto&& L : list) {
    if constexpr (std::is_same_v<Operators, std::vector<Operator>>)
      blocks.push_back(own(std::move(L)));
    else
      blocks.push_back(own(std::forward<decltype(L)>(L)));
  }
  return BlockList<Range, Domain, Operator>(std::move(blocks));
}

}  // namespace opsplit::detail
