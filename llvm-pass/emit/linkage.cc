#include "llvm-pass/emit/linkage.h"

#include <llvm/Transforms/Utils/ModuleUtils.h>

#include <array>
#include <string>

#include "llvm-pass/emit/runtime.h"
#include "llvm-pass/target.h"
#include "racert/abi.h"

namespace heddle::pass {
namespace {

constexpr int constructor_priority = 1;
constexpr int missing_runtime_status = 2;
constexpr llvm::StringLiteral missing_runtime_message =
    "heddle: code that was compiled with -race is running in a program without the race runtime.\n"
    "Link the program with heddle-cc -race or heddle-c++ -race, or rebuild its libraries without "
    "-race.\n";

// Named in full: a weak reference to one of the program's own functions would not bring it in from
// a static library.
constexpr auto dynamic_annotations = std::to_array<llvm::StringLiteral>({"BenignRace",
                                                                         "BenignRaceSized",
                                                                         "CondVarSignal",
                                                                         "CondVarSignalAll",
                                                                         "CondVarWait",
                                                                         "EnableRaceDetection",
                                                                         "ExpectRace",
                                                                         "FlushExpectedRaces",
                                                                         "FlushState",
                                                                         "HappensAfter",
                                                                         "HappensBefore",
                                                                         "IgnoreReadsBegin",
                                                                         "IgnoreReadsEnd",
                                                                         "IgnoreSyncBegin",
                                                                         "IgnoreSyncEnd",
                                                                         "IgnoreWritesBegin",
                                                                         "IgnoreWritesEnd",
                                                                         "MemoryIsInitialized",
                                                                         "MemoryIsUninitialized",
                                                                         "MutexIsNotPHB",
                                                                         "MutexIsUsedAsCondVar",
                                                                         "NewMemory",
                                                                         "NoOp",
                                                                         "PCQCreate",
                                                                         "PCQDestroy",
                                                                         "PCQGet",
                                                                         "PCQPut",
                                                                         "PublishMemoryRange",
                                                                         "RWLockAcquired",
                                                                         "RWLockCreate",
                                                                         "RWLockCreateStatic",
                                                                         "RWLockDestroy",
                                                                         "RWLockReleased",
                                                                         "ThreadName",
                                                                         "TraceMemory",
                                                                         "UnpublishMemoryRange"});

// What follows __tsan_ in the names that the runtime defines. A call of another must fail to link.
constexpr auto tsan_prefixes =
    std::to_array<llvm::StringLiteral>({"acquire",      "atomic",         "check_no_mutexes_held",
                                        "create_fiber", "destroy_fiber",  "external_",
                                        "flush_memory", "func_",          "get_current_",
                                        "get_report_",  "ignore_thread_", "init",
                                        "mem",          "mutex_",         "read",
                                        "release",      "set_fiber_name", "switch_to_fiber",
                                        "unaligned_",   "volatile_",      "vptr_",
                                        "write"});

bool belongs_to_runtime(llvm::StringRef name) {
  if (name.consume_front("Annotate") || name.consume_front("WTFAnnotate")) {
    return llvm::is_contained(dynamic_annotations, name);
  }
  if (name.consume_front("__tsan_")) {
    return llvm::any_of(tsan_prefixes,
                        [=](llvm::StringRef each) { return name.starts_with(each); });
  }
  return name.starts_with("__sanitizer_unaligned_") || name == "RunningOnValgrind" ||
         name == "ValgrindSlowdown" || name == "ThreadSanitizerQuery";
}

// The linker defines this symbol in each program and library.
llvm::Constant* elf_header(llvm::Module& module) {
  constexpr llvm::StringLiteral name = "__ehdr_start";
  if (llvm::GlobalValue* declared = module.getNamedValue(name)) return declared;
  auto* header = llvm::cast<llvm::GlobalVariable>(
      module.getOrInsertGlobal(name, llvm::Type::getInt8Ty(module.getContext())));
  header->setLinkage(llvm::GlobalValue::ExternalWeakLinkage);
  header->setVisibility(llvm::GlobalValue::HiddenVisibility);
  return header;
}

llvm::FunctionType* constructor_type(llvm::Module& module) {
  return llvm::FunctionType::get(llvm::Type::getVoidTy(module.getContext()), false);
}

}  // namespace

void add_module_constructor(llvm::Module& module) {
  // The linker keeps one copy for each version of the interface.
  const std::string name = "heddle.module_constructor." + std::to_string(abi::version);
  llvm::Function* constructor = llvm::Function::createWithDefaultAttr(
      constructor_type(module), llvm::GlobalValue::LinkOnceODRLinkage, 0, name, &module);
  constructor->setVisibility(llvm::GlobalValue::HiddenVisibility);
  constructor->setComdat(module.getOrInsertComdat(name));
  constructor->setDoesNotThrow();
  constructor->addFnAttr(llvm::Attribute::DisableSanitizerInstrumentation);

  llvm::LLVMContext& context = module.getContext();
  auto* entry = llvm::BasicBlock::Create(context, "", constructor);
  auto* present = llvm::BasicBlock::Create(context, "present", constructor);
  auto* missing = llvm::BasicBlock::Create(context, "missing", constructor);
  Builder builder(present);
  const llvm::CallInst* call = call_hook(builder, "__heddle_init", builder.getVoidTy(),
                                         {builder.getInt32(abi::version), elf_header(module)});
  builder.CreateRetVoid();
  builder.SetInsertPoint(missing);
  target::exit_with_message(builder, missing_runtime_message, missing_runtime_status);
  builder.SetInsertPoint(entry);
  builder.CreateCondBr(builder.CreateIsNull(call->getCalledOperand()), missing, present);
  llvm::appendToGlobalCtors(module, constructor, constructor_priority, constructor);
}

void define_missing_interceptors(llvm::Module& module) {
  constexpr std::int64_t next_library = -1;  // RTLD_NEXT
  for (llvm::Function& function : module) {
    llvm::StringRef name = function.getName();
    if (!function.isDeclaration() || !function.hasExternalLinkage() ||
        !name.consume_front("__interceptor_"))
      continue;
    function.setLinkage(llvm::GlobalValue::WeakAnyLinkage);
    function.setSubprogram(nullptr);
    Builder builder(llvm::BasicBlock::Create(module.getContext(), "", &function));
    llvm::Type* pointer = builder.getPtrTy();
    llvm::Value* real =
        builder.CreateCall(module.getOrInsertFunction("dlsym", pointer, pointer, pointer),
                           {builder.CreateIntToPtr(builder.getInt64(next_library), pointer),
                            builder.CreateGlobalString(name)});
    const llvm::SmallVector<llvm::Value*> arguments(llvm::make_pointer_range(function.args()));
    llvm::CallInst* call = builder.CreateCall(function.getFunctionType(), real, arguments);
    call->setAttributes(function.getAttributes());
    call->setTailCallKind(llvm::CallInst::TCK_MustTail);
    call->getType()->isVoidTy() ? builder.CreateRetVoid() : builder.CreateRet(call);
  }
}

void weaken_runtime_references(llvm::Module& module) {
  for (llvm::Function& function : module) {
    if (function.isDeclaration() && belongs_to_runtime(function.getName())) {
      function.setLinkage(llvm::GlobalValue::ExternalWeakLinkage);
      function.setDSOLocal(!function.hasDefaultVisibility());
    }
  }
  // Clang's pass adds no constructor if it finds this name. An unused declaration leaves no symbol.
  module.getOrInsertFunction("tsan.module_ctor", constructor_type(module));
}

}  // namespace heddle::pass
