// OpenSSL locks through pthreads. Its own atomics count references, so the only order that they
// give a program is between dropping a reference and the callbacks that destroy the object.
#include <algorithm>
#include <array>
#include <string_view>

#include "runtime/interpose/core/model.h"

namespace heddle::runtime {
namespace {

constexpr auto sonames = std::to_array<std::string_view>({"libcrypto.so", "libssl.so"});

// These drop references to objects that can hold the program's data, or are atomics themselves.
constexpr auto opaque_functions = std::to_array<std::string_view>(
    {"BIO_free", "BIO_free_all", "BIO_vfree", "CRYPTO_atomic_add", "CRYPTO_atomic_load",
     "CRYPTO_atomic_or", "DH_free", "DSA_free", "EC_KEY_free", "ENGINE_finish", "ENGINE_free",
     "EVP_PKEY_free", "RSA_free", "SSL_CTX_free", "SSL_SESSION_free", "SSL_free", "X509_CRL_free",
     "X509_STORE_free", "X509_free"});

bool is_opaque(std::string_view /*soname*/, std::string_view function) {
  return std::ranges::count(opaque_functions, function) > 0;
}

}  // namespace

HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque);

}  // namespace heddle::runtime
