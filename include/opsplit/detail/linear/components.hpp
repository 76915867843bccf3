#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

#include "opsplit/detail/plan/computed.hpp"
#include "opsplit/detail/plan/factors.hpp"
#include "opsplit/spaces/product.hpp"

namespace opsplit::detail {

/// make(0, 1, ..., Count - 1), where each argument is a constant.
template <std::size_t Count, class Make>
decltype(auto) with_indices(const Make& make) {
  return [&]<std::size_t... I>(std::index_sequence<I...>) -> decltype(auto) {
    return make(std::integral_constant<std::size_t, I>{}...);
  }(std::make_index_sequence<Count>{});
}

template <std::size_t Count, class Visit>
void for_each_index(const Visit& visit) {
  with_indices<Count>([&](auto... i) { (visit(i), ...); });
}

/// The first of make(From), ..., make(Count - 1) that is not `None`.
template <std::size_t Count, std::size_t From = 0, class Make>
auto first_present(const Make& make) {
  constexpr std::integral_constant<std::size_t, From> index;
  if constexpr (Present<decltype(make(index))> || From + 1 == Count)
    return make(index);
  else
    return first_present<Count, From + 1>(make);
}

/// One side of a stack: a single vector.
struct Undivided {
  static constexpr std::size_t count = 1;

  template <class V>
  static constexpr bool holds = HilbertVector<V>;

  template <std::size_t I, class V>
  static V& get(V& x) {
    return x;  // NOLINT(bugprone-return-const-ref-from-parameter): as std::get does
  }

  template <class V>
  static V join(V x) {
    return x;
  }

  template <template <class> class Expr, class V>
  static std::tuple<Expr<V>> split(const Expr<V>& x) {
    return std::tuple<Expr<V>>(materialize(x));
  }

  template <class V, class Expr>
  static Expr concatenate(const V& /*like*/, Expr x) {
    return x;
  }
};

/// One side of a block operator: a tuple of `Count` vectors.
template <std::size_t Count>
struct Divided {
  static constexpr std::size_t count = Count;

  template <class V>
  static constexpr bool holds = is_instance<V, std::tuple> && requires { requires std::tuple_size<V>::value == Count; };

  /// The components of `None` are `None`.
  template <std::size_t I, class V>
  static auto& get(V& x) {
    if constexpr (Present<V>)
      return std::get<I>(x);
    else
      return x;
  }

  template <class... Parts>
  static auto join(Parts... parts) {
    if constexpr ((Present<Parts> && ...))
      return std::tuple<Parts...>(std::move(parts)...);
    else
      return None{};
  }

  template <template <class> class Expr, class... Parts>
  static std::tuple<Expr<Parts>...> split(const Expr<std::tuple<Parts...>>& x) {
    const Expr<std::tuple<Parts...>> whole = materialize(x);
    const auto part = [&]<class I>(I /*index*/) {
      return transform_whole(whole, std::get<I::value>(x.like()), 0,
                             [](Accumulator /*unused*/, const auto& in, auto& out) { out = std::get<I::value>(in); });
    };
    return with_indices<Count>([&](auto... i) { return std::tuple<Expr<Parts>...>{part(i)...}; });
  }

  template <class... Parts>
  static Recorded<std::tuple<Parts...>> concatenate(const std::tuple<Parts...>& like, const Recorded<Parts>&... parts) {
    return record_join(std::get<0>(std::tie(parts...)).plan(), {&parts.buffer()...}, erased(like));
  }

  template <class... Parts>
  static Computed<std::tuple<Parts...>> concatenate(const std::tuple<Parts...>& like, const Computed<Parts>&... parts) {
    Temporary<std::tuple<Parts...>> whole(like);
    *whole = std::tie(parts.value()...);
    return Computed(std::move(whole));
  }
};

}  // namespace opsplit::detail
