#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "opsplit/spaces/plan/form.hpp"
#include "opsplit/spaces/plan/reduction.hpp"
#include "opsplit/spaces/plan/step.hpp"

namespace opsplit::detail {

/// One step for each block of a `Stack`.
using Steps = std::vector<Step>;

/// A vector of any type, owned.
struct AnyVector;

/// A vector of a product space in a plan's formulas: a list of forms, each in a space of its own. Every block stays
/// on the fast path.
class Stack {
 public:
  struct Block;
  using Handle = std::shared_ptr<const Block>;

  struct Block {
    virtual ~Block() = default;
    virtual Handle plus(const Block& other) const = 0;
    virtual Handle times(const Step& step) const = 0;
    virtual Handle held() const = 0;
    virtual Coefficient dot_with(const Block& other) const = 0;
    virtual Coefficient norm() const = 0;
    virtual void assign(const Block& value, bool is_update) const = 0;
    virtual std::unique_ptr<AnyVector> zero() const = 0;
  };

  template <class V>
  struct BlockOf;

  template <class V>
  void push(Form<V> form) {
    blocks.push_back(std::make_shared<const BlockOf<V>>(std::move(form)));
  }

  /// Block `index`, which must lie in the space of `like`.
  template <class V>
  const Form<V>& at(std::size_t index, const V& /*like*/) const {
    return static_cast<const BlockOf<V>&>(*blocks[index]).form;
  }

  std::size_t size() const { return blocks.size(); }

  Stack block(std::size_t index) const { return {{blocks[index]}}; }
  Stack head(std::size_t count) const { return {{blocks.begin(), blocks.begin() + static_cast<Index>(count)}}; }
  Stack tail(std::size_t first) const { return {{blocks.begin() + static_cast<Index>(first), blocks.end()}}; }

  friend Stack joined(Stack first, const Stack& second) {
    first.blocks.insert(first.blocks.end(), second.blocks.begin(), second.blocks.end());
    return first;
  }

  friend Stack operator+(const Stack& a, const Stack& b) {
    return a.map([&](const Block& block, std::size_t i) { return block.plus(*b.blocks[i]); });
  }
  friend Stack operator*(const Steps& steps, const Stack& a) {
    return a.map([&](const Block& block, std::size_t i) { return block.times(steps[i]); });
  }
  friend Stack operator*(const Coefficient& factor, const Stack& a) { return Steps(a.size(), Step(factor)) * a; }
  friend Stack operator-(const Stack& a, const Stack& b) { return a + -1 * b; }

  friend Stack hold(const Stack& a) {
    return a.map([](const Block& block, std::size_t /*i*/) { return block.held(); });
  }

  friend Coefficient dot(const Stack& a, const Stack& b) {
    Coefficient sum;
    for (std::size_t i = 0; i < a.size(); ++i) sum += a.blocks[i]->dot_with(*b.blocks[i]);
    return sum;
  }

  friend Coefficient norm_of(const Stack& a) {
    Coefficient squares;
    for (const Handle& block : a.blocks) {
      const Coefficient norm = block->norm();
      squares += norm * norm;
    }
    return square_root(squares);
  }

  // As for a form. Each block of `target` is a stored vector.
  friend void keep(const Stack& target, const Stack& value) { target.assign(value, false); }
  friend void update(const Stack& target, const Stack& value) { target.assign(value, true); }

  std::vector<Handle> blocks{};

 private:
  template <class Change>
  Stack map(const Change& change) const {
    Stack result;
    for (std::size_t i = 0; i < size(); ++i) result.blocks.push_back(change(*blocks[i], i));
    return result;
  }

  void assign(const Stack& value, bool is_update) const {
    for (std::size_t i = 0; i < size(); ++i) blocks[i]->assign(*value.blocks[i], is_update);
  }
};

struct AnyVector {
  virtual ~AnyVector() = default;
  virtual std::unique_ptr<AnyVector> copy() const = 0;
  virtual bool fits(const AnyVector& other) const = 0;
  virtual void assign(const AnyVector& other) = 0;
  virtual void push_to(Stack& stack, Plan& plan) const = 0;
  /// Of a vector that has entries.
  virtual std::span<std::byte> bytes() = 0;
};

template <class V>
struct VectorOf final : AnyVector {
  explicit VectorOf(V value) : vector(std::move(value)) {}

  std::unique_ptr<AnyVector> copy() const override { return std::make_unique<VectorOf>(vector); }
  bool fits(const AnyVector& other) const override {
    const auto* same = dynamic_cast<const VectorOf*>(&other);
    return same != nullptr && same_shape(vector, same->vector);
  }
  void assign(const AnyVector& other) override { vector = static_cast<const VectorOf&>(other).vector; }
  void push_to(Stack& stack, Plan& plan) const override { stack.push(Form<V>(plan, vector)); }
  std::span<std::byte> bytes() override {
    if constexpr (TiledVector<V>)
      return std::as_writable_bytes(entries(vector));
    else
      return {};
  }

  V vector;
};

template <class V>
struct Stack::BlockOf final : Block {
  explicit BlockOf(Form<V> value) : form(std::move(value)) {}

  Handle plus(const Block& other) const override { return wrap(form + of(other)); }
  Handle times(const Step& step) const override { return wrap(step * form); }
  Handle held() const override { return wrap(hold(form)); }
  Coefficient dot_with(const Block& other) const override { return dot(form, of(other)); }
  Coefficient norm() const override { return norm_of(form); }
  void assign(const Block& value, bool is_update) const override {
    V& target = *form.slot().vector;
    if (is_update)
      update(target, of(value));
    else
      keep(target, of(value));
  }
  std::unique_ptr<AnyVector> zero() const override { return std::make_unique<VectorOf<V>>(zero_like(form.like())); }

  static const Form<V>& of(const Block& block) { return static_cast<const BlockOf&>(block).form; }
  static Handle wrap(Form<V> value) { return std::make_shared<const BlockOf>(std::move(value)); }

  Form<V> form;
};

}  // namespace opsplit::detail
