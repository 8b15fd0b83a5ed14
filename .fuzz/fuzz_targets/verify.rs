//! No bytes make `verify` panic.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match shsc::verify(bytes) {
        Ok(artifact) => assert!(!artifact.summary().is_empty()),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
