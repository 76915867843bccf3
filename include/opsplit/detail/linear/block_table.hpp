#pragma once

#include <array>
#include <tuple>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/application.hpp"
#include "opsplit/detail/linear/components.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/numerics/nonnegative_norm.hpp"
#include "opsplit/linear/adjoint.hpp"

// (L x)[i] = sum over j of L[i][j] x[j], on tuples of vectors.

namespace opsplit::detail {

template <class L>
inline constexpr bool bounded_blocks = HasNormBound<L> || !Present<L>;
template <class... Parts>
inline constexpr bool bounded_blocks<std::tuple<Parts...>> = (bounded_blocks<Parts> && ...);

/// `Table` is a tuple of rows, each a tuple of operators, with `None` for zero. Each side is `Divided` or `Undivided`.
template <class Range, class Domain, class Table>
class Blocks {
 public:
  using OpsplitCombination = void;
  using OpsplitBlocks = Table;

  explicit Blocks(Table table) : table_(std::move(table)) {}

  template <class X, class Y>
    requires(Domain::template holds<X> && Range::template holds<Y>)
  void apply(const X& x, Y& out) const {
    out = express(Computed<X>(x), std::as_const(out)).value();
  }

  template <class Y, class X>
    requires(Domain::template holds<X> && Range::template holds<Y>)
  void apply_adjoint(const Y& y, X& out) const {
    out = express_adjoint(Computed<Y>(y), std::as_const(out)).value();
  }

  /// The norm of the matrix of the blocks' bounds.
  double norm_bound() const
    requires bounded_blocks<Table>
  {
    std::array<std::array<double, Domain::count>, Range::count> bounds{};
    for_each_block([&]<class I, class J>(const auto& L, I /*row*/, J /*col*/) {
      bounds[I::value][J::value] = static_cast<double>(members(L).norm_bound());
    });
    return nonnegative_norm(bounds);
  }

  template <HilbertVector X>
  void validate(const X& x) const {
    static_assert(Domain::template holds<X>, "a block operator acts on a std::tuple with one vector for each column");
    for_each_block([&]<class J>(const auto& L, auto row, J col) {
      with_context([&] { validate_domain(L, Domain::template get<J::value>(x)); }, "block (", row(), ", ", col(), ")");
    });
  }

  void validate_entries() const {
    for_each_block([](const auto& L, auto /*row*/, auto /*col*/) { detail::validate_entries(L); });
  }

  template <HilbertVector X>
  auto range_for(const X& x) const {
    const auto image = [&]<class L, class J>(const L& op, J /*col*/) {
      return range_zero(op, Domain::template get<J::value>(x));
    };
    auto range = with_indices<Range::count>([&](auto... i) { return Range::join(first_in_row(i, image)...); });
    static_assert(Present<decltype(range)>, "each row of a block operator needs a block that is not zero");
    for_each_block([&]<class I>(const auto& L, I /*row*/, auto col) {
      require_same_range(Range::template get<I::value>(range), image(L, col));
    });
    return range;
  }

  /// Without y, a block with sizes of its own tells the space of its row, and so those of its neighbours' columns.
  template <Evidence Allowed, class Y>
  auto domain_for(const Y& y) const {
    const auto source = [&]<class L, class I>(const L& op, [[maybe_unused]] I row) {
      if constexpr (Present<Y>)
        return domain_zero<Allowed>(op, Range::template get<I::value>(y));
      else
        return domain_zero<Allowed>(
            op, first_in_row(row, [](const auto& neighbour, auto /*col*/) { return own_range<Allowed>(neighbour); }));
    };
    return with_indices<Domain::count>([&](auto... j) { return Domain::join(first_in_column(j, source)...); });
  }

  template <template <class> class Expr, class X, class Y>
  Expr<Y> express(const Expr<X>& x, const Y& like) const {
    const auto inputs = Domain::split(x);
    auto sums = zeros<Range>(x, like);
    for_each_block([&]<class I, class J>(const auto& L, I /*row*/, J /*col*/) {
      std::get<I::value>(sums) += applied(L, std::get<J::value>(inputs), Range::template get<I::value>(like));
    });
    return std::apply([&](auto&... each) { return Range::concatenate(like, std::move(each)...); }, sums);
  }

  template <template <class> class Expr, class Y, class X>
  Expr<X> express_adjoint(const Expr<Y>& y, const X& like) const {
    const auto inputs = Range::split(y);
    auto sums = zeros<Domain>(y, like);
    for_each_block([&]<class I, class J>(const auto& L, I /*row*/, J /*col*/) {
      std::get<J::value>(sums) += adjoint_applied(L, std::get<I::value>(inputs), Domain::template get<J::value>(like));
    });
    return std::apply([&](auto&... each) { return Domain::concatenate(like, std::move(each)...); }, sums);
  }

  /// visit(block, its factor of x, its factor of y)
  void opsplit_for_each_block(const auto& x, const auto& y, const auto& visit) const {
    for_each_block([&]<class I, class J>(const auto& L, I /*row*/, J /*col*/) {
      visit(L, Domain::template get<J::value>(x), Range::template get<I::value>(y));
    });
  }

  OPSPLIT_CALLABLE

 private:
  /// use(L[i][j], arguments...), or `None` for a zero block.
  template <class I, class J, class Use, class... Arguments>
  auto with_block(I /*row*/, J /*col*/, const Use& use, Arguments... arguments) const {
    const auto& block = std::get<J::value>(std::get<I::value>(table_));
    if constexpr (Present<decltype(block)>)
      return use(block, arguments...);
    else
      return None{};
  }

  template <class Visit>
  void for_each_block(const Visit& visit) const {
    for_each_index<Range::count>(
        [&](auto i) { for_each_index<Domain::count>([&](auto j) { with_block(i, j, visit, i, j); }); });
  }

  template <class I, class Make>
  auto first_in_row(I row, const Make& make) const {
    return first_present<Domain::count>([&](auto col) { return with_block(row, col, make, col); });
  }

  template <class J, class Make>
  auto first_in_column(J col, const Make& make) const {
    return first_present<Range::count>([&](auto row) { return with_block(row, col, make, row); });
  }

  template <class Side, class V>
  static auto zeros(const auto& context, const V& like) {
    return with_indices<Side::count>([&]<class... I>(I... /*indices*/) {
      return std::make_tuple(zero_in(context, Side::template get<I::value>(like))...);
    });
  }

  Table table_;
};

}  // namespace opsplit::detail
