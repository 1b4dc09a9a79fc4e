#include <cstring>

#include "shop.h"

int main(int count, char** words) {
  Till till;
  const auto is_asked = [&](const char* name) { return std::strcmp(words[count - 1], name) == 0; };
  twice([&] {
    if (is_asked("restock")) till.restock();
    if (is_asked("refund")) till.refund();
    if (is_asked("visit")) till.visit();
    till.audit();
  });
}
