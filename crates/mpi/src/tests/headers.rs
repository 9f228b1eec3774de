//! Holds what `abi` assumes against each installed `mpi.h`.

use crate::abi::*;
use std::process::Command;

fn c_type(rust: &str) -> String {
    if let Some(target) = rust.strip_prefix("*mut ") {
        format!("{} *", c_type(target))
    } else if let Some(target) = rust.strip_prefix("*const ") {
        format!("{} const *", c_type(target))
    } else {
        rust.strip_prefix("c_").map_or(format!("MPI_{rust}"), str::to_owned)
    }
}

fn program() -> String {
    let mut c = String::from(
        "#include <mpi.h>\n\
         #define CHECK(x) _Static_assert(x, #x);\n\
         #ifdef OPEN_MPI\n\
         #define HANDLE(type) CHECK(sizeof(*(type *)0 = (void *)0) == sizeof(void *))\n\
         #define IS(handle, object, number) ((void *)handle == (void *)&object)\n\
         #else\n\
         #define HANDLE(type) CHECK(_Generic((type)0, int: 1, default: 0))\n\
         #define IS(handle, object, number) (handle == number)\n\
         void *family = (void *)MPIR_Dup_fn;\n\
         #endif\n\
         HANDLE(MPI_Comm) HANDLE(MPI_Datatype) HANDLE(MPI_Errhandler) HANDLE(MPI_Request)\n\
         CHECK(MPI_SUCCESS == 0)\n",
    );
    c += &format!("CHECK(MPI_THREAD_SERIALIZED == {THREAD_SERIALIZED})\n");
    c += &format!("CHECK(MPI_MAX_ERROR_STRING <= {ERROR_LENGTH})\n");
    for (name, size, align) in [
        ("MPI_Request", size_of::<Request>(), align_of::<Request>()),
        ("MPI_Status", size_of::<Status>(), align_of::<Status>()),
    ] {
        c += &format!("CHECK(sizeof({name}) <= {size} && _Alignof({name}) <= {align})\n");
    }
    for (name, arguments) in PROTOTYPES {
        let arguments: Vec<_> = arguments.iter().map(|argument| c_type(argument)).collect();
        let arguments = if arguments.is_empty() { "void".into() } else { arguments.join(", ") };
        c += &format!("CHECK(_Generic(&{name}, int (*)({arguments}): 1, default: 0))\n");
    }
    // Addresses are not constants to C, so they are compared in a run.
    c += "int main(void) { return !(1";
    for (i, name) in ["MPI_COMM_WORLD", "MPI_BYTE", "MPI_ERRORS_RETURN"].iter().enumerate() {
        c += &format!(" && IS({name}, {}, {})", OPEN_MPI_HANDLES[i], MPICH_HANDLES[i]);
    }
    c + "); }\n"
}

#[test]
fn the_headers_agree() {
    for compiler in super::tools(&["mpicc"]) {
        let binary = std::env::temp_dir().join(format!("wavefan-mpi-{}", std::process::id()));
        let source = binary.with_extension("c");
        std::fs::write(&source, program()).unwrap();
        let built =
            Command::new(&compiler).arg("-std=c11").arg(&source).arg("-o").arg(&binary).output().unwrap();
        std::fs::remove_file(source).unwrap();
        assert!(built.status.success(), "{compiler}: {}", String::from_utf8_lossy(&built.stderr));
        let status = Command::new(&binary).status().unwrap();
        std::fs::remove_file(binary).unwrap();
        assert!(status.success(), "{compiler}: a predefined handle differs");
    }
}
