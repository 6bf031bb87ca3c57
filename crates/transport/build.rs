//! Compiles the `.proto` with protox, so that nobody needs `protoc`.

use std::path::PathBuf;
use std::{env, fs};

use protox::prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto/hybridge/v1/cosim.proto");
    let mut descriptors = protox::compile(["hybridge/v1/cosim.proto"], ["proto"])?;
    fs::write(PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin"), descriptors.encode_to_vec())?;
    // Reflection serves the comments. In the generated code they would be read as doctests.
    for file in &mut descriptors.file {
        file.source_code_info = None;
    }
    tonic_prost_build::configure().codec_path("super::super::codec::SliceCodec").compile_fds(descriptors)?;
    Ok(())
}
