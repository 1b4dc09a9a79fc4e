// OpenSSL locks through pthreads. Its own atomics count references, so the only order that they
// give a program is between dropping a reference and the callbacks that destroy the object.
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

}  // namespace

HEDDLE_MODEL(.libraries = sonames, .opaque_functions = opaque_functions);

}  // namespace heddle::runtime
