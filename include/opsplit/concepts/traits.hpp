#pragma once

#include <functional>
#include <type_traits>

namespace opsplit {

/// Lends members to an operator or function that you cannot edit. A specialisation is an aggregate that holds
/// `const T& self` and has the members that the concept asks for.
template <class T>
struct OperatorTraits {
  using Unspecialized = void;
};

namespace detail {

template <class T, template <class...> class Template>
inline constexpr bool is_instance = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_instance<Template<Arguments...>, Template> = true;

/// Stands for an absent part of a problem, or for a space that is not known.
struct None {};

template <class T>
concept Present = !std::is_same_v<std::remove_cvref_t<T>, None>;

/// Looks through `std::cref`.
template <class T>
constexpr const auto& unwrap(const T& value) {
  if constexpr (is_instance<T, std::reference_wrapper>)
    return value.get();
  else
    return value;
}

template <class T>
using Unwrapped = std::remove_cvref_t<std::unwrap_ref_decay_t<T>>;

/// Whether T is borrowed, or is built from something that is.
template <class T>
inline constexpr bool borrows = false;
template <template <class...> class Template, class... Parts>
inline constexpr bool borrows<Template<Parts...>> =
    is_instance<Template<Parts...>, std::reference_wrapper> || (borrows<Parts> || ...);

/// The object to call members on: the operator itself, or its traits.
template <class T>
constexpr decltype(auto) members(const T& object) {
  if constexpr (requires { typename OperatorTraits<Unwrapped<T>>::Unspecialized; })
    return unwrap(object);
  else
    return OperatorTraits<Unwrapped<T>>{unwrap(object)};
}

template <class T>
using Members = std::remove_cvref_t<decltype(members(std::declval<const std::decay_t<T>&>()))>;

/// The function within all weights and rules of the calculus.
template <class F>
struct WithinRules : std::type_identity<Members<F>> {};
template <class F>
  requires requires { typename std::type_identity<decltype(Unwrapped<F>::inner)>; }
struct WithinRules<F> : WithinRules<decltype(Unwrapped<F>::inner)> {
  using HasInner = void;
};

/// What a type can be used as. A formula is sorted before its vector type is known, so this goes by member names.
struct Roles {
  bool prox = false;
  bool resolvent = false;
  bool gradient = false;
  bool evaluate = false;
  bool apply = false;

  constexpr bool backward() const { return prox || resolvent; }
  constexpr bool forward() const { return gradient || evaluate; }
  constexpr bool function() const { return prox || gradient; }
};

struct RoleNames {
  int prox, resolvent, gradient, evaluate, apply_adjoint;
};

/// A name is ambiguous in here exactly when T has a member of that name, be it a template or overloaded.
template <class T>
struct NameClash : T, RoleNames {};

template <class T>
concept NamesProx = requires { &T::prox; };
template <class T>
concept NamesResolvent = requires { &T::resolvent; };
template <class T>
concept NamesGradient = requires { &T::gradient; };
template <class T>
concept NamesEvaluate = requires { &T::evaluate; };
template <class T>
concept NamesAdjoint = requires { &T::apply_adjoint; };

template <class T>
consteval Roles find_roles() {
  if constexpr (requires { Roles{T::opsplit_roles}; }) {
    return T::opsplit_roles;
  } else if constexpr (std::is_class_v<T> && !std::is_final_v<T>) {
    return {!NamesProx<NameClash<T>>, !NamesResolvent<NameClash<T>>, !NamesGradient<NameClash<T>>,
            !NamesEvaluate<NameClash<T>>, !NamesAdjoint<NameClash<T>>};
  } else {
    return {NamesProx<T>, NamesResolvent<T>, NamesGradient<T>, NamesEvaluate<T>, NamesAdjoint<T>};
  }
}

template <class T>
inline constexpr Roles roles = find_roles<Members<T>>();

/// Lets `part` refuse the space of x, or its own data.
template <class T, class V>
void validate(const T& part, const V& x) {
  if constexpr (requires { members(part).validate(x); }) members(part).validate(x);
}

/// A zero of the space on which `part` acts, or `None` if it does not say.
template <class T>
auto declared_domain(const T& part) {
  if constexpr (requires { members(part).domain(); })
    return members(part).domain();
  else
    return None{};
}

/// A variable, or an affine expression in some.
template <class E>
concept InVariables = requires { typename std::remove_cvref_t<E>::OpsplitAffineExpr; };

/// Two or more, of which some are expressions.
template <class... Ts>
concept SeveralArguments = sizeof...(Ts) > 1 && (InVariables<Ts> || ...);

template <class T>
concept NotAffine = requires { typename T::OpsplitFormula; };

}  // namespace detail
}  // namespace opsplit

/// Lets a function or an operator be called on expressions. A base class could not know the most derived type.
#define OPSPLIT_CALLABLE                                                                        \
  auto operator()(const InVariables auto& argument) const { return argument.passed_to(*this); } \
  template <class... Arguments>                                                                 \
    requires SeveralArguments<Arguments...>                                                     \
  auto operator()(const Arguments&... arguments) const {                                        \
    return called_on_several(*this, arguments...);                                              \
  }                                                                                             \
  void operator()(const NotAffine auto&) const = delete; /* The argument of a function must be affine. */
