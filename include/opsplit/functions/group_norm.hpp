#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/ellipsoid.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/simd/simd_pack.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// f(x) = sum over sites of sqrt(sum over blocks of omega[k] |x[k]|^2)
//
// Its dual ball is, at each site, the ellipsoid sum |p[k]|^2 / omega[k] <= 1.

namespace opsplit {
namespace detail {

class GroupNorm : public Separable<GroupNorm> {
 public:
  using OpsplitGroupNorm = void;
  static constexpr bool acts_on_products = false;

  explicit GroupNorm(std::vector<double> omega) : omega_(std::move(omega)), ellipsoid_(omega_) {
    require(!omega_.empty(), "a group norm needs at least one block");
    for (const double weight : omega_)
      require(weight >= 0 && std::isfinite(weight),
              "a group norm's weights must be finite and not negative, but one is ", weight);
    const double largest = std::ranges::max(omega_);
    root_of_largest_ = std::sqrt(Accumulator{largest});
    round_ = std::ranges::min(omega_) == largest;
  }

  Index blocks() const { return std::ssize(omega_); }

  /// x minus its projection on `step` times the dual ball.
  template <class Real, class Scalar>
  void prox_tile(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    project<true>(step, x, out);
  }

  template <class Real, class Scalar>
  void conjugate_prox_tile(Real /*step*/, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    project<false>(Real{1}, x, out);
  }

  /// Whether `conjugate_prox_lanes` applies.
  bool works_on_lanes() const { return round_; }

  /// The same on one register of each block, in place. A step of zero changes nothing. It declines where the squares
  /// overflow.
  template <class Real>
  auto conjugate_prox_lanes(Real step) const {
    const Ball<Real> ball(step == 0 ? std::numeric_limits<Real>::infinity() : static_cast<Real>(root_of_largest_));
    return [ball]<class L>(Index /*site*/, L& first, auto&... others) {
      const L squares = ((first * first) + ... + (others * others));
      if (any_above(squares, L::all(std::numeric_limits<Real>::max()))) return false;
      const L factor = ball.factor(squares);
      first = factor * first;
      ((others = factor * others), ...);
      return true;
    };
  }

  /// The inverse of Id + step (Hessian at the prox p), by Sherman and Morrison. With s the norm of a site of p and
  /// g = omega p / s, that Hessian is (omega - g g*) / s.
  template <TiledVector V>
  void prox_derivative(const auto& step, const V& x, auto& visit) const {
    const Temporary<V> result(x);
    const double t = step(0);
    prox(static_cast<RealOf<V>>(t), x, *result);
    const Index sites = size_of(x) / blocks();
    for (Index i = 0; i < sites; ++i) {
      const auto p = [&](Index k) { return static_cast<double>(entries(*result).data()[i + k * sites]); };
      const auto omega = [&](Index k) { return omega_as<double>(k); };
      const auto s = static_cast<double>(euclidean_norm(blocks(), [&](Index k) { return std::sqrt(omega(k)) * p(k); }));
      const auto gain = [&](Index k) { return omega(k) == 0 ? 1 : s / (s + t * omega(k)); };
      const auto u = [&](Index k) { return s == 0 ? 0 : gain(k) * omega(k) * p(k) / s; };
      double pivot = 0;
      for (Index k = 0; k < blocks(); ++k) pivot += u(k) * p(k);
      for (Index k = 0; k < blocks(); ++k)
        for (Index l = 0; l < blocks(); ++l)
          visit(i + k * sites, i + l * sites, (k == l ? gain(k) : 0) + (pivot > 0 ? t / pivot * u(k) * u(l) : 0));
    }
  }

  template <class Scalar>
  [[gnu::flatten]] Accumulator value_tile(const Tile<const Scalar>& x) const {
    Accumulator total = 0;
    Lanes<Scalar> sums{};
    const auto flush = [&] {
      total += Accumulator{sums.first.sum()} + sums.second.value;
      sums = Lanes<Scalar>();
    };
    for_each_lanes<Scalar>(x.size(), [&]<class L>(L /*lanes*/, Index i) {
      constexpr Index between_flushes = 128;
      if (i % between_flushes == 0) flush();
      std::get<L>(sums) =
          std::get<L>(sums) + square_root(sum_over_blocks<L>(x, i, [](L omega, L squares) { return omega * squares; }));
    });
    flush();
    if (squares_fit<Scalar>(total / static_cast<Accumulator>(x.size()))) return total;
    total = 0;
    for (Index i = 0; i < x.size(); ++i)
      total += wide_length(x, i, [](Accumulator root, Accumulator size) { return root * size; });
    return total;
  }

  template <class Scalar>
  [[gnu::flatten]] Accumulator dual_norm_tile(const Tile<const Scalar>& x) const {
    Lanes<Scalar> peak{};
    Lanes<Scalar> sums{};  // which a NaN does not pass by
    for_each_lanes<Scalar>(x.size(), [&]<class L>(L /*lanes*/, Index i) {
      const auto ratio = [](L omega, L squares) { return if_at_most(squares, L::all(0), squares, squares / omega); };
      const L squares =
          round_ ? sum_over_blocks<L>(x, i, [](L /*omega*/, L each) { return each; }) : sum_over_blocks<L>(x, i, ratio);
      std::get<L>(peak) = larger(std::get<L>(peak), squares);
      std::get<L>(sums) = std::get<L>(sums) + squares;
    });
    Accumulator largest = std::sqrt(Accumulator{std::max(peak.first.largest(), peak.second.value)});
    const bool is_plain = !std::isnan(sums.first.sum() + sums.second.value) && squares_fit<Scalar>(largest);
    if (is_plain && !round_) return largest;
    if (is_plain && omega_as<typename Eigen::NumTraits<Scalar>::Real>(0) > 0) return largest / root_of_largest_;
    largest = 0;
    const auto term = [](Accumulator root, Accumulator size) { return size == 0 ? 0 : size / root; };
    for (Index i = 0; i < x.size(); ++i) largest = max_or_nan(largest, wide_length(x, i, term));
    return largest;
  }

  template <class Scalar>
  Accumulator conjugate_value_tile(const Tile<const Scalar>& x) const {
    return indicator(dual_norm_tile(x) <= 1 + membership_slack<Scalar>);
  }

  void validate_size(const Tileable auto& x) const {
    require(size_of(x) % blocks() == 0, "a group norm of ", blocks(), " blocks cannot take a vector of size ",
            size_of(x));
  }
  void validate(const Tileable auto& x) const { validate_size(x); }

  OPSPLIT_CALLABLE

 private:
  /// One number for each of the two kinds of lanes that `for_each_lanes` passes.
  template <class Scalar, class Real = typename Eigen::NumTraits<Scalar>::Real>
  using Lanes = std::pair<SimdPack<Real, true>, SimdPack<Real, false>>;

  template <class Real>
  struct Ball {
    explicit Ball(Real r) : radius(r), inside(std::max(r * r, std::numeric_limits<Real>::min())) {}

    /// What projects a point whose squared length is finite.
    template <class L>
    L factor(L squares) const {
      return if_at_most(squares, L::all(inside), L::all(1), L::all(radius) * reciprocal_root(squares));
    }

    Real radius;
    Real inside;  ///< Never subnormal, since the fast reciprocal root of such a number is infinite.
  };

  /// A weight too small to have a reciprocal in `Real` counts as zero.
  template <class Real>
  Real omega_as(Index block) const {
    const auto weight = static_cast<Real>(omega_[static_cast<std::size_t>(block)]);
    return weight < std::numeric_limits<Real>::min() ? 0 : weight;
  }

  template <class L>
  L omega(Index block) const {
    return L::all(omega_as<decltype(L{}.sum())>(block));
  }

  template <class L, class Scalar, class Term>
  L sum_over_blocks(const Tile<const Scalar>& x, Index i, const Term& term) const {
    L sum = L::all(0);
    for (Index k = 0; k < x.blocks(); ++k) sum = sum + term(omega<L>(k), load_squares<L>(x.data(k, x.first()) + i));
    return sum;
  }

  /// Whether a length that was taken in the entries' own precision has lost nothing to underflow or overflow.
  template <class Scalar>
  static bool squares_fit(Accumulator length) {
    using Limits = std::numeric_limits<typename Eigen::NumTraits<Scalar>::Real>;
    return std::isfinite(length) && length * Limits::epsilon() > std::sqrt(Limits::min());
  }

  template <class Scalar, class Term>
  Accumulator wide_length(const Tile<const Scalar>& x, Index i, const Term& term) const {
    return euclidean_norm(x.blocks(), [&](Index k) {
      return term(std::sqrt(Accumulator{omega_as<typename Eigen::NumTraits<Scalar>::Real>(k)}),
                  std::abs(x.data(k, x.first())[i]));
    });
  }

  /// Writes the projection on `radius` times the dual ball, or if `Remainder`, x minus it.
  template <bool Remainder, class Real, class Scalar>
  void project(Real radius, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    const auto r = static_cast<Real>(radius * root_of_largest_);
    if (!round_)
      ellipsoid_.project<Remainder>(radius, x, out);
    else if (x.blocks() == 2)  // a constant unrolls the loops over the blocks of an image's gradient
      project_on_ball<Remainder>(r, x, out, std::integral_constant<Index, 2>{});
    else
      project_on_ball<Remainder>(r, x, out, x.blocks());
  }

  template <bool Remainder, class Real, class Scalar>
  [[gnu::flatten]] static void project_on_ball(Real r, const Tile<const Scalar>& x, const Tile<Scalar>& out,
                                               auto blocks) {
    const Scalar* const from = x.data(0, x.first());
    Scalar* const to = out.data(0, out.first());
    const Index from_stride = blocks > 1 ? x.data(1, x.first()) - from : 0;
    const Index to_stride = blocks > 1 ? out.data(1, out.first()) - to : 0;
    const Ball<Real> ball(r);
    // A group whose squares overflow is far outside. It is passed on whole, and projected afterwards.
    constexpr Real most = std::numeric_limits<Real>::max();
    Lanes<Real> peak{};
    for_each_lanes<Scalar>(x.size(), [&]<class L>(L /*lanes*/, Index i) {
      L squares = load_squares<L>(from + i);
      for (Index k = 1; k < blocks; ++k) squares = squares + load_squares<L>(from + k * from_stride + i);
      const L factor = ball.factor(squares);
      std::get<L>(peak) = larger(std::get<L>(peak), squares);
      const L kept = if_at_most(squares, L::all(most), Remainder ? L::all(1) - factor : factor, L::all(1));
      store_scaled(kept, from + i, to + i);
      for (Index k = 1; k < blocks; ++k) store_scaled(kept, from + k * from_stride + i, to + k * to_stride + i);
    });
    if (!Remainder && std::max(peak.first.largest(), peak.second.value) > most) project_huge(r, out);
  }

  template <class Real, class Scalar>
  [[gnu::noinline]] static void project_huge(Real radius, const Tile<Scalar>& x) {
    for (Index site = x.first(); site < x.first() + x.size(); ++site) {
      Accumulator length = 0;
      for (Index k = 0; k < x.blocks(); ++k) length = std::hypot(length, Accumulator{std::abs(*x.data(k, site))});
      for (Index k = 0; k < x.blocks() && length > 2 * Accumulator{radius}; ++k)
        *x.data(k, site) = *x.data(k, site) / static_cast<Real>(length / 4) * (radius / 4);
    }
  }

  std::vector<double> omega_;
  Ellipsoid ellipsoid_;
  Accumulator root_of_largest_;
  bool round_;
};

}  // namespace detail

/// Reads its argument as `blocks` stacked blocks of equal length, and sums the Euclidean norms across them.
inline detail::GroupNorm group_norm(Index blocks) {
  detail::require(blocks > 0, "a group norm needs at least one block, but has ", blocks);
  return detail::GroupNorm(std::vector<double>(static_cast<std::size_t>(blocks), 1.0));
}

/// The same with the norm sqrt(sum omega[k] |x[k]|^2) across the blocks.
inline detail::GroupNorm group_norm(Index blocks, std::vector<double> omega) {
  detail::require(std::ssize(omega) == blocks, "a group norm of ", blocks, " blocks needs as many weights, but has ",
                  omega.size());
  return detail::GroupNorm(std::move(omega));
}

}  // namespace opsplit
