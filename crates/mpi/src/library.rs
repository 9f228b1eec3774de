//! Finding and loading the library that goes with the launcher.

use crate::abi::{Family, Mpi};
use crate::{Error, LIBRARY_VARIABLE, Launch};
use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_LAZY, RTLD_LOCAL};
use std::ffi::{c_int, c_void};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Launchers, and the daemons that start their ranks.
const LAUNCHERS: [&str; 9] =
    ["mpirun", "mpiexec", "orterun", "orted", "prterun", "prted", "prte", "hydra_pmi_proxy", "mpispawn"];

/// A file name in this system's style.
fn file(stem: &str, version: &str) -> String {
    if cfg!(target_os = "macos") {
        format!("lib{stem}{version}.dylib")
    } else {
        format!("lib{stem}.so{version}")
    }
}

fn names(family: Family) -> Vec<String> {
    match family {
        Family::OpenMpi => vec![file("mpi", ".40")],
        Family::Mpich => {
            ["mpi", "mpich", "mpi_cray", "mpi_gnu", "mpi_intel"].map(|stem| file(stem, ".12")).into()
        }
    }
}

/// Returns the library's functions, and its name for messages.
pub fn load(launch: &Launch) -> Result<(Box<dyn Mpi>, String), Error> {
    let (family, variable) = (launch.family, launch.variable);
    let wanted = if launch.family_known { format!(" of {}", family.name()) } else { String::new() };
    let cure = format!("set {LIBRARY_VARIABLE} to the path of the launcher's own {}", file("mpi", ""));

    if let Some(path) = env::var_os(LIBRARY_VARIABLE).filter(|path| !path.is_empty()) {
        return bind(path.as_ref(), launch)
            .map_err(|why| Error(format!("cannot use {LIBRARY_VARIABLE}: {why}; unset it, or {cure}")));
    }

    // Two MPI libraries in one process would call each other's functions, so a loaded one is the only choice.
    let other = if family == Family::Mpich { Family::OpenMpi } else { Family::Mpich };
    let unversioned = file("mpi", "");
    let rest = vec![unversioned.clone(), file("mpi_abi", ".0"), file("mpi_abi", ".1")];
    let known = [names(family), names(other), rest].concat();
    if let Some(name) = known.iter().find(|name| open(name.as_ref(), libc::RTLD_NOLOAD).is_ok()) {
        return bind(name.as_ref(), launch).map_err(|why| {
            Error(format!(
                "cannot use the MPI library already loaded, perhaps by mpi4py: {why}; \
                 use Open MPI or the MPICH family, with the same one's launcher"
            ))
        });
    }

    let folders = folders();
    let mut candidates = Vec::new();
    for family in [family, other].into_iter().take(if launch.family_known { 1 } else { 2 }) {
        let names = names(family);
        let installed = folders.iter().flat_map(|folder| names.iter().map(|name| folder.join(name)));
        candidates.extend(installed.filter(|path| path.exists()));
        candidates.extend(names.iter().map(PathBuf::from));
    }
    // Last, since it may be of either family.
    candidates.push(unversioned.into());
    let mut tried = String::new();
    for path in candidates {
        match bind(&path, launch) {
            Ok(found) => return Ok(found),
            Err(why) => tried += &format!("\n  {why}"),
        }
    }
    Err(Error(format!(
        "started by an MPI launcher ({variable} is set), but found no MPI library{wanted}; \
         load the site's MPI module, or {cure}. Tried:{tried}"
    )))
}

fn open(path: &Path, flags: c_int) -> Result<Library, String> {
    // SAFETY: this runs the initialisers of the site's MPI, as linking to it would.
    unsafe { Library::open(Some(path), RTLD_LAZY | flags) }.map_err(|error| error.to_string())
}

fn symbol(library: &Library, name: &str) -> Option<*mut c_void> {
    // SAFETY: only the address is taken.
    let address = unsafe { library.get::<*mut c_void>(name.as_bytes()) }.ok()?.into_raw();
    (!address.is_null()).then_some(address)
}

fn bind(path: &Path, launch: &Launch) -> Result<(Box<dyn Mpi>, String), String> {
    let name = path.display().to_string();
    // Local until accepted, to keep a wrong library's symbols from the right one. Never closed, since its
    // initialisers may have left hooks and threads behind.
    let library = Box::leak(Box::new(open(path, RTLD_LOCAL)?));
    let functions = |name: &str| symbol(library, name);
    // Drafts of the standard ABI do not announce themselves.
    let draft = path.file_name().is_some_and(|file| file.to_string_lossy().contains("mpi_abi"));
    // SAFETY: the standard reserves the prefix `MPI_`.
    let family = unsafe { Family::of(&functions) }
        .filter(|_| !draft)
        .ok_or_else(|| format!("{name} has the ABI of neither Open MPI nor MPICH"))?;
    if launch.family_known && family != launch.family {
        let (found, wanted) = (family.name(), launch.family.name());
        return Err(format!("{name} belongs to {found}, but the launcher belongs to {wanted}"));
    }
    // Open MPI's plugins look for its symbols in the global scope.
    std::mem::forget(open(path, RTLD_GLOBAL)?);
    // A program linked to Open MPI holds its own copies of the objects, and the library uses those.
    let program = Library::this();
    let objects = |name: &str| symbol(&program, name).or_else(|| functions(name));
    // SAFETY: the family is the library's own, and the library stays loaded.
    let mpi = unsafe { family.bind(&functions, &objects) }
        .map_err(|missing| format!("{name} lacks {missing}, which MPI 3 has"))?;
    Ok((mpi, name))
}

/// Where the launcher's own installation may keep its libraries, likeliest first.
fn folders() -> Vec<PathBuf> {
    let running = running_launchers();
    let prefix = |program: &PathBuf| Some(program.parent()?.parent()?.to_owned());
    let mut prefixes: Vec<PathBuf> = running.iter().filter_map(prefix).collect();
    // The system's launcher goes with the system's library, whatever else the environment offers.
    if !running.iter().any(|program| program.starts_with("/usr/bin")) {
        let told = ["OPAL_PREFIX", "I_MPI_ROOT", "CRAY_MPICH_DIR"].into_iter().filter_map(env::var_os);
        prefixes.extend(told.map(PathBuf::from));
        let path = env::var_os("PATH").unwrap_or_default();
        let first = env::split_paths(&path)
            .flat_map(|folder| ["mpiexec", "mpirun"].map(|name| folder.join(name)))
            .find_map(|program| program.canonicalize().ok());
        prefixes.extend(first.as_ref().and_then(prefix));
    }
    prefixes.retain(|prefix| prefix.is_absolute());
    prefixes.dedup();
    let folders = ["lib", "lib64", "lib/release", "lib-abi-mpich"];
    prefixes.iter().flat_map(|prefix| folders.map(|folder| prefix.join(folder))).collect()
}

/// The launchers among this process's ancestors, since scripts may come between. Empty without `/proc`.
fn running_launchers() -> Vec<PathBuf> {
    let parent = |process: &String| {
        let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        Some(status.lines().find_map(|line| line.strip_prefix("PPid:"))?.trim().to_owned())
    };
    std::iter::successors(Some("self".to_owned()), parent)
        .take(16)
        .filter_map(|process| fs::read_link(format!("/proc/{process}/exe")).ok())
        .filter(|program| program.file_stem().is_some_and(|stem| LAUNCHERS.iter().any(|name| stem == *name)))
        .collect()
}

/// Undoes what `work` does to the signals that stop a run: some transports take them as they load.
pub fn keeping_signals<T>(work: impl FnOnce() -> T) -> T {
    let saved = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM, libc::SIGUSR1].map(|signal| {
        // SAFETY: zeros are a valid action, and a null new action only reads the old one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (libc::sigaction(signal, std::ptr::null(), &mut action) == 0).then_some((signal, action))
        }
    });
    let result = work();
    for (signal, action) in saved.into_iter().flatten() {
        // SAFETY: the process had this action a moment ago.
        unsafe { libc::sigaction(signal, &action, std::ptr::null_mut()) };
    }
    result
}
