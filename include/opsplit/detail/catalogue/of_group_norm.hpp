#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <functional>
#include <utility>

#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/groupwise.hpp"
#include "opsplit/detail/catalogue/radial.hpp"
#include "opsplit/detail/catalogue/weighted_formula.hpp"

// f(x) = sum over groups g of w[g] phi(|x[g]|), for an even phi

namespace opsplit::detail {

/// The Euclidean norm of entry(0), ..., entry(size - 1), whose squares may be out of their own range.
template <class Entry>
auto norm_of_entries(Index size, const Entry& entry) {
  const auto real = [&](Index k) {
    if constexpr (std::floating_point<std::remove_cvref_t<decltype(entry(k))>>)
      return entry(k);
    else
      return std::abs(entry(k));
  };
  return static_cast<decltype(real(0))>(euclidean_norm(size, real));
}

template <class Phi>
struct OfGroupNorm {
  using OpsplitDifferentiable = void;

  Phi phi;

  void prox(auto step, const auto& x, const auto& out) const {
    rescale(x, out, [&](auto r) { return phi.prox(x.group, step, r); });
  }

  void conjugate_prox(auto step, const auto& x, const auto& out) const {
    rescale(x, out, [&](auto r) { return phi.conjugate_prox(x.group, step, r); });
  }

  void gradient(const auto& x, const auto& out) const {
    rescale(x, out, [&](auto r) { return phi.derivative(x.group, r); });
  }

  /// (p / r) (Id - n n*) + p' n n*, where x = r n and the prox is p n. position(k) is the place of entry k.
  void prox_derivative(double step, const auto& x, const auto& position, auto& visit) const {
    const auto r = static_cast<double>(length(x));
    const double along = phi.prox_derivative(x.group, step, r);
    const double across = r == 0 ? along : phi.prox(x.group, step, r) / r;
    const auto n = [&](std::size_t /*k*/, Index i) { return r == 0 ? 0 : static_cast<double>(x[i]) / r; };
    list_low_rank(x.size, [&](Index /*i*/) { return across; }, std::array{along - across}, n, visit, position);
  }

  Accumulator value(const auto& x) const { return phi.value(x.group, length(x)); }
  Accumulator conjugate_value(const auto& x) const { return phi.conjugate(x.group, length(x)); }

  Accumulator dual_norm(const auto& x) const
    requires Phi::is_norm
  {
    return phi.dual_norm(x.group, length(x));
  }

  double lipschitz_constant() const
    requires Phi::is_smooth
  {
    return phi.lipschitz_constant();
  }

  void validate_size(Index groups, Index /*entries*/) const {
    phi.for_each_parameter([&](const auto& parameter) { parameter.require_count(groups, "groups"); });
  }

  void validate() const {
    phi.for_each_parameter([](const auto& parameter) { parameter.validate(); });
  }

  OPSPLIT_CALLABLE

 private:
  static auto length(const auto& x) {
    return norm_of_entries(x.size, [&](Index k) { return x[k]; });
  }

  static void rescale(const auto& x, const auto& out, const auto& new_length) {
    const auto r = length(x);
    const auto factor = r == 0 ? 0 : new_length(r) / r;
    for (Index k = 0; k < x.size; ++k) out[k] = factor * x[k];
  }
};

/// A function over blocks. If `is_radial`, it is the sum of phi(|x|) over the sites, with proxes in registers.
template <class Function, class Phi>
class RadialOverBlocks : public Function {
 public:
  RadialOverBlocks(Function f, Phi phi, bool is_radial)
      : Function(std::move(f)), phi_(std::move(phi)), is_radial_(is_radial) {}

  template <class Real, class Scalar>
  void prox_tile(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    is_radial_ ? lanes<false>(step).on_tile(x, out) : Function::prox_tile(step, x, out);
  }

  template <class Real, class Scalar>
  void conjugate_prox_tile(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    is_radial_ ? lanes<true>(step).on_tile(x, out) : Function::conjugate_prox_tile(step, x, out);
  }

  bool works_on_lanes() const { return is_radial_; }
  auto conjugate_prox_lanes(std::floating_point auto step) const { return lanes<true>(step, step == 0); }

  OPSPLIT_CALLABLE

 private:
  /// Parameters that all sites share are copied, so that what depends on them alone can leave the loop.
  template <bool Conjugate>
  auto lanes(auto step, bool is_off = false) const {
    using Held = std::conditional_t<Phi::uniform, Phi, std::reference_wrapper<const Phi>>;
    return Radial{[step, is_off, held = Held(phi_)]<class T>(Index site, T r) {
      const Phi& phi = held;
      const T size = scalar::number<T>(step);
      return is_off ? r + r : Conjugate ? phi.conjugate_prox(site, size, r) : phi.prox(site, size, r);
    }};
  }

  Phi phi_;
  bool is_radial_;
};

template <Grouping G, class Formula, class... Parameters>
auto of_group_norms(G groups, Formula formula, Parameters... weights_and_others) {
  scalar::Weighted phi(formula, std::move(weights_and_others)...);
  auto f = groupwise(std::move(groups), OfGroupNorm<decltype(phi)>{phi});
  if constexpr (std::integral<G>)
    return RadialOverBlocks(std::move(f), std::move(phi), true);
  else
    return f;
}

}  // namespace opsplit::detail
