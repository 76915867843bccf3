#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/ellipsoid.hpp"
#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/catalogue/radial.hpp"
#include "opsplit/detail/conic/second_order.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// f(x) = sum over sites i of w[i] sqrt(sum over blocks of omega[k] |x[k]|^2)
//
// Its dual ball is, at each site, the ellipsoid sum |p[k]|^2 / omega[k] <= w[i]^2.

namespace opsplit {
namespace detail {

template <class Weights = Ones>
class GroupNorm : public Separable<GroupNorm<Weights>> {
 public:
  using OpsplitGroupNorm = void;
  static constexpr bool acts_on_products = false;

  explicit GroupNorm(std::vector<double> omega, Weights weights = {})
      : omega_(std::move(omega)), weights_(std::move(weights)), ellipsoid_(omega_) {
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

  /// The same on one register of each block. A step of zero changes nothing.
  template <class Real>
  auto conjugate_prox_lanes(Real step) const {
    return onto_balls<false>(Real{1}, static_cast<Real>(step == 0 ? infinity : 0));
  }

  /// The inverse of Id + step (Hessian at the prox p), by Sherman and Morrison. With s the norm of a site of p and
  /// g = omega p / s, that Hessian is (omega - g g*) / s.
  template <TiledVector V>
    requires Weights::uniform
  void prox_derivative(const auto& step, const V& x, auto& visit) const {
    const Temporary<V> result(x);
    const double t = step(0);
    this->prox(static_cast<RealOf<V>>(t), x, *result);
    const Index sites = size_of(x) / blocks();
    for (Index i = 0; i < sites; ++i) {
      const auto p = [&](Index k) { return static_cast<double>(entries(*result).data()[i + k * sites]); };
      const auto omega = [&](Index k) { return omega_as<double>(k); };
      const auto s = static_cast<double>(euclidean_norm(blocks(), [&](Index k) { return std::sqrt(omega(k)) * p(k); }));
      const auto gain = [&](Index k) { return omega(k) == 0 ? 1 : s / (s + t * omega(k)); };
      const auto u = [&](Index k) { return s == 0 ? 0 : gain(k) * omega(k) * p(k) / s; };
      double pivot = 0;
      for (Index k = 0; k < blocks(); ++k) pivot += u(k) * p(k);
      list_low_rank(
          blocks(), gain, std::array{pivot > 0 ? t / pivot : 0}, [&](std::size_t, Index k) { return u(k); }, visit,
          [&](Index k) { return i + k * sites; });
    }
  }

  void opsplit_epigraph(const Epigraph& at) const {
    for (Index i = 0, sites = std::ssize(at.y) / blocks(); i < sites; ++i) {
      const auto entry = [&](Index k) {
        return std::sqrt(omega_as<double>(k)) * at.y[static_cast<std::size_t>(i + k * sites)];
      };
      if (const auto w = weights_.template at<double>(i); w > 0)
        bound_length(at.form, at.form.gathered(blocks(), entry), at.form.bound(at.weight * w));
    }
  }

  template <class Scalar>
  [[gnu::flatten]] Accumulator value_tile(const Tile<const Scalar>& x) const {
    Accumulator total = 0;
    Lanes<Scalar> sums{};
    Lanes<Scalar> peak{};  // since large weights can hide squares that underflow
    const auto flush = [&] {
      total += Accumulator{sums.first.sum()} + sums.second.value;
      sums = Lanes<Scalar>();
    };
    for_each_lanes<Scalar>(x.size(), [&]<class L>(L /*lanes*/, Index i) {
      constexpr Index between_flushes = 128;
      if (i % between_flushes == 0) flush();
      const L squares = sum_over_blocks<L>(x, i, [](L omega, L each) { return omega * each; });
      std::get<L>(sums) = std::get<L>(sums) + weights_.template at<L>(x.first() + i) * square_root(squares);
      if constexpr (!Weights::uniform) std::get<L>(peak) = larger(std::get<L>(peak), squares);
    });
    flush();
    const bool fits = Weights::uniform || squares_fit<Scalar>(root_of_peak(peak));
    if (fits && squares_fit<Scalar>(total / static_cast<Accumulator>(x.size()))) return total;
    total = 0;
    for (Index i = 0; i < x.size(); ++i)
      total += weights_.template at<Accumulator>(x.first() + i) *
               wide_length(x, i, [](Accumulator root, Accumulator size) { return root * size; });
    return total;
  }

  template <class Scalar>
  [[gnu::flatten]] Accumulator dual_norm_tile(const Tile<const Scalar>& x) const {
    Lanes<Scalar> peak{};
    Lanes<Scalar> sums{};  // which a NaN does not pass by
    for_each_lanes<Scalar>(x.size(), [&]<class L>(L /*lanes*/, Index i) {
      const auto ratio = [](L omega, L squares) { return if_at_most(squares, L::all(0), squares, squares / omega); };
      L squares =
          round_ ? sum_over_blocks<L>(x, i, [](L /*omega*/, L each) { return each; }) : sum_over_blocks<L>(x, i, ratio);
      if constexpr (!Weights::uniform) {
        const L w = weights_.template at<L>(x.first() + i);  // if its square may underflow, the wide numbers decide
        squares = if_at_most(w, L::all(least_length<Scalar>()), scalar::number<L>(infinity), squares / (w * w));
      }
      std::get<L>(peak) = larger(std::get<L>(peak), squares);
      std::get<L>(sums) = std::get<L>(sums) + squares;
    });
    Accumulator largest = root_of_peak(peak);
    const bool is_plain = !std::isnan(sums.first.sum() + sums.second.value) && squares_fit<Scalar>(largest);
    if (is_plain && !round_) return largest;
    if (is_plain && omega_as<typename Eigen::NumTraits<Scalar>::Real>(0) > 0) return largest / root_of_largest_;
    largest = 0;
    const auto term = [](Accumulator root, Accumulator size) { return size == 0 ? 0 : size / root; };
    for (Index i = 0; i < x.size(); ++i)
      largest = max_or_nan(largest, term(weights_.template at<Accumulator>(x.first() + i), wide_length(x, i, term)));
    return largest;
  }

  template <class Scalar>
  Accumulator conjugate_value_tile(const Tile<const Scalar>& x) const {
    return indicator(dual_norm_tile(x) <= 1 + membership_slack<Scalar>);
  }

  template <Tileable V>
  void validate_size(const V& x) const {
    static_assert(Weights::uniform || !Distributed<V>, "weights for each pixel cannot be distributed");
    require(size_of(x) % blocks() == 0, "a group norm of ", blocks(), " blocks cannot take a vector of size ",
            size_of(x));
    weights_.require_count(size_of(x) / blocks(), "sites");
  }
  void validate(const Tileable auto& x) const { validate_size(x); }

  OPSPLIT_CALLABLE

 private:
  /// One number for each of the two kinds of lanes that `for_each_lanes` passes.
  template <class Scalar, class Real = typename Eigen::NumTraits<Scalar>::Real>
  using Lanes = std::pair<SimdPack<Real, true>, SimdPack<Real, false>>;

  static Accumulator root_of_peak(const auto& squares) {
    return std::sqrt(Accumulator{std::max(squares.first.largest(), squares.second.value)});
  }

  /// A weight too small to have a reciprocal in `Real` counts as zero.
  template <class Real>
  Real omega_as(Index block) const {
    const auto weight = static_cast<Real>(omega_[static_cast<std::size_t>(block)]);
    return weight < std::numeric_limits<Real>::min() ? 0 : weight;
  }

  template <class L, class Scalar, class Term, class Real = typename Eigen::NumTraits<Scalar>::Real>
  L sum_over_blocks(const Tile<const Scalar>& x, Index i, const Term& term) const {
    L sum = L::all(0);
    for (Index k = 0; k < x.blocks(); ++k)
      sum = sum + term(L::all(omega_as<Real>(k)), load_squares<L>(x.data(k, x.first()) + i));
    return sum;
  }

  template <class Scalar, class Real = typename Eigen::NumTraits<Scalar>::Real>
  static Real least_length() {
    return std::sqrt(std::numeric_limits<Real>::min()) / std::numeric_limits<Real>::epsilon();
  }

  /// Whether a length that was taken in the entries' own precision has lost nothing to underflow or overflow.
  template <class Scalar>
  static bool squares_fit(Accumulator length) {
    return std::isfinite(length) && length > least_length<Scalar>();
  }

  template <class Scalar, class Term>
  Accumulator wide_length(const Tile<const Scalar>& x, Index i, const Term& term) const {
    return euclidean_norm(x.blocks(), [&](Index k) {
      return term(std::sqrt(Accumulator{omega_as<typename Eigen::NumTraits<Scalar>::Real>(k)}),
                  std::abs(x.data(k, x.first())[i]));
    });
  }

  /// The projection on `radius` times a round dual ball, widened by `margin`, or if `Remainder`, x minus it.
  template <bool Remainder, class Real>
  auto onto_balls(Real radius, Real margin = 0) const {
    return Radial{[this, margin, unit = static_cast<Real>(radius * root_of_largest_)]<class T>(Index site, T r) {
      using scalar::if_at_most;
      const T edge = scalar::number<T>(unit) * weights_.template at<T>(site) + scalar::number<T>(margin);
      if constexpr (Remainder) return r - scalar::at_most(r, edge);
      // A subnormal factor or result would round out of its ball.
      const T least = scalar::number<T>(scalar::Limits<Real>::min() / scalar::Limits<Real>::epsilon());
      return Weights::uniform ? edge : if_at_most(edge, least * r + least, T{}, edge);
    }};
  }

  template <bool Remainder, class Real, class Scalar>
  void project(Real radius, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    if (round_)
      onto_balls<Remainder>(radius).on_tile(x, out);
    else if constexpr (Weights::uniform)
      ellipsoid_.project<Remainder>(radius, x, out);
    else
      project_in_units<Remainder>(radius, x, out);
  }

  /// The projection of x on r times a set is r times that of x / r on the set. A site is divided by no less than
  /// epsilon^2 of its size, which keeps it finite and changes the result by less than rounding.
  template <bool Remainder, class Real, class Scalar>
  void project_in_units(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    using Limits = std::numeric_limits<Real>;
    constexpr Index most = 128;
    using Numbers = Eigen::Array<Real, Eigen::Dynamic, 1, 0, most>;
    for (Index first = x.first(), end = first + x.size(); first < end; first += most) {
      const Index count = std::min(most, end - first);
      Numbers radius = step * weights_.vector().segment(first, count).template cast<Real>();
      radius = (radius < Limits::min()).select(0, radius);
      Numbers unit = radius.max(Limits::min());
      for (Index k = 0; k < blocks(); ++k) {
        const auto block = x.segment(k, first, count);
        unit = unit.max(Limits::epsilon() * Limits::epsilon() * block.real().abs().max(block.imag().abs()));
      }
      const Numbers inverse = unit.inverse();
      for (Index k = 0; k < blocks(); ++k) out.segment(k, first, count) = inverse * x.segment(k, first, count);
      Scalar* const start = out.data(0, first);
      const Addressing where{.block_stride = out.data(1, first) - start, .origin = first};
      ellipsoid_.project<Remainder, Real, Scalar>(1, {start, where, blocks(), first, count},
                                                  {start, where, blocks(), first, count});
      for (Index k = 0; k < blocks(); ++k) out.segment(k, first, count) *= Remainder ? unit : radius;
    }
  }

  std::vector<double> omega_;
  Weights weights_;
  Ellipsoid ellipsoid_;
  Accumulator root_of_largest_;
  bool round_;
};

}  // namespace detail

/// Reads its argument as `blocks` stacked blocks of equal length, and sums the Euclidean norms across them.
inline detail::GroupNorm<> group_norm(Index blocks) {
  detail::require(blocks > 0, "a group norm needs at least one block, but has ", blocks);
  return detail::GroupNorm<>(std::vector<double>(static_cast<std::size_t>(blocks), 1.0));
}

/// The same with the norm sqrt(sum omega[k] |x[k]|^2) across the blocks.
inline detail::GroupNorm<> group_norm(Index blocks, std::vector<double> omega) {
  detail::require(std::ssize(omega) == blocks, "a group norm of ", blocks, " blocks needs as many weights, but has ",
                  omega.size());
  return detail::GroupNorm<>(std::move(omega));
}

}  // namespace opsplit
