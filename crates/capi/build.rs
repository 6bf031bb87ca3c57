//! Names the shared library, so that a program finds it by name and not by the path that it was linked at.

fn main() {
    let flag = match std::env::var("CARGO_CFG_TARGET_VENDOR").as_deref() {
        Ok("apple") => "-install_name,@rpath/libhybridge.dylib",
        _ => "-soname,libhybridge.so",
    };
    println!("cargo::rustc-link-arg-cdylib=-Wl,{flag}");
    println!("cargo::rerun-if-changed=build.rs");
}
