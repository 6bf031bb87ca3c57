//! A system's description, a parameter set or a parameter mapping, in a package with an FMU that has no code.
//!
//! A package reaches no file outside itself, whatever its `source`s say.

#![no_main]

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use hybridge_model::{Model, Overrides};
use libfuzzer_sys::fuzz_target;
use tempfile::NamedTempFile;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const FMU: &str = "<fmiModelDescription fmiVersion='3.0' instantiationToken='t'>
<ModelExchange modelIdentifier='m'/><CoSimulation modelIdentifier='m'/>
<UnitDefinitions><Unit name='V'><BaseUnit kg='1' m='2' s='-3' A='-1'/></Unit></UnitDefinitions>
<TypeDefinitions><EnumerationType name='G'><Item name='low' value='1'/><Item name='high' value='2'/>
</EnumerationType></TypeDefinitions><ModelVariables>
<Float64 name='time' valueReference='0' causality='independent'/>
<Float64 name='u' valueReference='1' causality='input' unit='V'><Alias name='in'/></Float64>
<Float64 name='y' valueReference='2' causality='output' unit='V'/>
<Float64 name='tau' valueReference='3' causality='parameter'/>
<UInt64 name='n' valueReference='4' causality='structuralParameter' start='2'/>
<Float64 name='us' valueReference='5' causality='input'><Dimension valueReference='4'/></Float64>
<Float64 name='ys' valueReference='6' causality='output'><Dimension valueReference='4'/></Float64>
<Boolean name='flag' valueReference='7' causality='input'/>
<Enumeration name='gear' valueReference='8' causality='input' declaredType='G'/>
<Enumeration name='gear_out' valueReference='9' causality='output' declaredType='G'/>
<String name='label' valueReference='10' causality='parameter'/>
</ModelVariables></fmiModelDescription>";
/// What stands beside an input that is not itself a description.
const DESCRIPTION: &str = "<SystemStructureDescription><System name='s'><ParameterBindings>
<ParameterBinding source='v.ssv'/><ParameterBinding source='v.ssv'><ParameterMapping source='m.ssm'/>
</ParameterBinding></ParameterBindings><Elements><Component name='a' source='lag.fmu'/></Elements></System>
</SystemStructureDescription>";
const SET: &str = "<ParameterSet><Parameters><Parameter name='k'><Real value='2'/></Parameter></Parameters>
</ParameterSet>";

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::with_suffix(".ssp").unwrap());

fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let mut files = [DESCRIPTION, SET, "<ParameterMapping/>"].map(str::as_bytes);
    let roots = ["SystemStructureDescription", "ParameterSet", "ParameterMapping"];
    files[roots.iter().position(|root| text.contains(root)).unwrap_or(0)] = bytes;
    let binary = format!("binaries/{}-linux/m.so", std::env::consts::ARCH);
    let fmu = zipped(&[("modelDescription.xml", FMU.as_bytes()), (&binary, b"")]);
    let entries =
        [("SystemStructure.ssd", files[0]), ("v.ssv", files[1]), ("m.ssm", files[2]), ("lag.fmu", &fmu)];
    std::fs::write(FILE.path(), zipped(&entries)).unwrap();
    match Model::open(FILE.path(), &Overrides::default()).and_then(|model| model.outline()) {
        Ok(outline) => drop(outline.graph()),
        Err(error) => drop(error.to_string()),
    }
});

fn zipped(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in entries {
        zip.start_file(
            *name,
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
        )
        .unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
