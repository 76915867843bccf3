#include "opsplit/concepts/list.hpp"

#include <memory>
#include <utility>

#include "support/catch.hpp"

TEST_CASE("A list destroys each item once, however it grows, is copied or is moved") {
  using Tokens = opsplit::detail::List<std::shared_ptr<int>>;
  const auto token = std::make_shared<int>(7);
  {
    Tokens list{token};
    while (list.size() < 100) list.push_back(list.front());
    CHECK(token.use_count() == 101);

    Tokens copy(3);
    CHECK(copy.back() == nullptr);
    copy = list;
    CHECK(token.use_count() == 201);

    copy.resize(10);
    const auto* memory = list.begin();
    list = copy;
    CHECK(list.begin() == memory);
    CHECK(token.use_count() == 21);

    const Tokens moved = std::move(copy);
    CHECK(*moved[9] == 7);
    CHECK(token.use_count() == 21);
  }
  CHECK(token.use_count() == 1);
}
