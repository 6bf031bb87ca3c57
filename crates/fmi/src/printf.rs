//! FMI 2's logger, which takes a format and arguments as `printf` does.
//!
//! Stable Rust cannot define a variadic function, and a shim in C would make every build need a C compiler.
//! But on x86-64, and on AArch64 other than Apple's, variadic arguments travel exactly as named ones do:
//! words and floats each in their own registers, and further words on the stack. So the logger names more
//! arguments than a message is likely to have, and hands them all on to `snprintf`, which reads only those
//! that the format asks for. Elsewhere, or for a longer format, the message is shown unformatted.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int};

use crate::log::Log;

const CAN_FORWARD: bool =
    cfg!(any(target_arch = "x86_64", all(target_arch = "aarch64", not(target_vendor = "apple"))));
/// How many arguments of each class [`log_formatted`] names.
const WORDS: usize = 12;
const FLOATS: usize = 8;
/// A formatted message is cut to this many bytes.
const LENGTH_LIMIT: usize = 8192;

unsafe extern "C" {
    fn snprintf(buffer: *mut c_char, size: usize, format: *const c_char, ...) -> c_int;
}

#[rustfmt::skip]
pub(crate) unsafe extern "C" fn log_formatted(
    log: *const Log, _instance: *const c_char, level: c_int, _category: *const c_char, format: *const c_char,
    w0: usize, w1: usize, w2: usize, w3: usize, w4: usize, w5: usize, w6: usize, w7: usize, w8: usize, w9: usize,
    w10: usize, w11: usize, f0: f64, f1: f64, f2: f64, f3: f64, f4: f64, f5: f64, f6: f64, f7: f64,
) {
    let Some(log) = Log::for_message(log, level).filter(|_| !format.is_null()) else { return };
    // SAFETY: the FMU passes a C string.
    let mut text = unsafe { CStr::from_ptr(format) };
    let mut buffer = [0u8; LENGTH_LIMIT];
    if CAN_FORWARD && fits(&text.to_string_lossy()) {
        // SAFETY: the format reads no more words and floats than are passed on, each class in its order.
        unsafe {
            snprintf(
                buffer.as_mut_ptr().cast(), buffer.len(), format,
                w0, w1, w2, w3, w4, w5, w6, w7, w8, w9, w10, w11, f0, f1, f2, f3, f4, f5, f6, f7,
            );
        }
        text = CStr::from_bytes_until_nul(&buffer).unwrap_or(text);
    }
    log.enter(level, &text.to_string_lossy());
}

/// Whether a format has conversions, and only such as the named arguments cover.
fn fits(format: &str) -> bool {
    let (mut words, mut floats, mut rest) = (0, 0, format);
    while let Some((_, after)) = rest.split_once('%') {
        let conversion =
            after.trim_start_matches(|flag: char| flag.is_ascii_digit() || "+-#.*hlzjt".contains(flag));
        words += after[..after.len() - conversion.len()].matches('*').count();
        match conversion.bytes().next() {
            Some(b'%') => {}
            Some(b'd' | b'i' | b'u' | b'o' | b'x' | b'X' | b'c' | b's' | b'p') => words += 1,
            Some(b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'a' | b'A') => floats += 1,
            // Also a blank, which is far more often an unescaped "100% sure" than a flag.
            _ => return false,
        }
        rest = &conversion[1..];
    }
    format.contains('%') && words <= WORDS && floats <= FLOATS
}

#[cfg(test)]
mod tests {
    use super::fits;

    #[test]
    fn only_formats_that_the_arguments_cover_are_expanded() {
        assert!(fits("%s is %-8.*f%% after %zu steps"));
        for format in
            ["plain", "100% sure", "%n", "%Lf", "%1$s", "ends in %", &"%g".repeat(9), &"%d".repeat(13)]
        {
            assert!(!fits(format), "{format}");
        }
    }
}
