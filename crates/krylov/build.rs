//! Links MUMPS and MPI, if the feature `mumps` asks for them.

fn main() {
    println!("cargo::rerun-if-changed=src/factor/mumps/binding.c");
    #[cfg(feature = "mumps")]
    link_mumps();
}

#[cfg(feature = "mumps")]
fn link_mumps() {
    const CURE: &str = "the feature `mumps` needs libmumps-dev, libopenmpi-dev and pkg-config";
    let find_mpi = |link| match pkg_config::Config::new().cargo_metadata(link).probe("mpi") {
        Ok(mpi) => mpi,
        Err(error) => panic!("{CURE}: {error}"),
    };
    let mut build = cc::Build::new();
    build.file("src/factor/mumps/binding.c").includes(find_mpi(false).include_paths);
    if let Err(error) = build.try_compile("stochelm_mumps") {
        panic!("{CURE}: {error}");
    }
    // A library must follow the code that calls it.
    println!("cargo::rustc-link-lib=zmumps");
    find_mpi(true);
}
