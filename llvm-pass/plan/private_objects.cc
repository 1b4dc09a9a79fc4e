#include "llvm-pass/plan/private_objects.h"

#include "llvm-pass/plan/escapes.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> omit_locals("heddle-omit-locals", llvm::cl::init(true),
                                llvm::cl::desc("Do not check locals whose address never escapes"));
llvm::cl::opt<bool> omit_lent_locals(
    "heddle-omit-lent-locals", llvm::cl::init(true),
    llvm::cl::desc("Follow the address of a local through calls and through other locals"));
llvm::cl::opt<bool> omit_private_arguments(
    "heddle-omit-private-arguments", llvm::cl::init(true),
    llvm::cl::desc("Do not check through an argument that points only to unchecked locals"));

constexpr unsigned escape_use_limit = 4096;

void add_locals(llvm::Function& function, const llvm::TargetLibraryInfo& library,
                PrivateObjects& objects) {
  const auto consider = [&](const llvm::Value& value) {
    if (is_local(&value) && (!may_be_captured(&value, escape_use_limit) ||
                             (omit_lent_locals && !may_escape(value, library)))) {
      objects.insert(&value);
    }
  };
  llvm::for_each(function.args(), consider);
  llvm::for_each(llvm::instructions(function), consider);
}

bool has_only_known_callers(const llvm::Function& function) {
  return function.hasLocalLinkage() && !function.use_empty() &&
         llvm::all_of(function.uses(), [&](const llvm::Use& use) {
           const auto* call = llvm::dyn_cast<llvm::CallBase>(use.getUser());
           return call != nullptr && call->isCallee(&use) && call->getCalledFunction() == &function;
         });
}

llvm::SmallVector<const llvm::Value*> objects_passed_as(const llvm::Argument& argument) {
  llvm::SmallVector<const llvm::Value*> objects;
  for (const llvm::User* call : argument.getParent()->users()) {
    llvm::getUnderlyingObjects(call->getOperand(argument.getArgNo()), objects);
  }
  llvm::erase_if(objects, llvm::IsaPred<llvm::ConstantPointerNull, llvm::UndefValue>);
  return objects;
}

// Every argument counts as private until a call shows otherwise, so that recursion loses nothing.
void add_arguments(const llvm::Module& module, PrivateObjects& objects) {
  llvm::DenseMap<const llvm::Value*, llvm::SmallVector<const llvm::Value*, 2>> passed_as;
  for (const llvm::Function& function : module) {
    if (!has_only_known_callers(function)) continue;
    for (const llvm::Argument& argument : function.args()) {
      if (!argument.getType()->isPointerTy() || is_local(&argument)) continue;
      objects.insert(&argument);
      for (const llvm::Value* object : objects_passed_as(argument)) {
        passed_as[object].push_back(&argument);
      }
    }
  }
  llvm::SmallVector<const llvm::Value*> shared;
  llvm::copy_if(llvm::make_first_range(passed_as), std::back_inserter(shared),
                [&](const llvm::Value* object) { return !objects.contains(object); });
  while (!shared.empty()) {
    for (const llvm::Value* argument : passed_as.lookup(shared.pop_back_val())) {
      if (objects.erase(argument)) shared.push_back(argument);
    }
  }
}

}  // namespace

PrivateObjects find_private_objects(llvm::Module& module, llvm::FunctionAnalysisManager& analyses) {
  PrivateObjects objects;
  if (!omit_locals) return objects;
  for (llvm::Function& function : module) {
    if (function.isDeclaration()) continue;
    add_locals(function, analyses.getResult<llvm::TargetLibraryAnalysis>(function), objects);
  }
  if (omit_private_arguments) add_arguments(module, objects);
  return objects;
}

}  // namespace heddle::pass
