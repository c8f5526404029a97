//! The real daemon on loopback, with synthetic feeds: `cargo bench --bench daemon [-- throughput|latency]`.

#[path = "../../tests/serve/client.rs"]
mod client;
#[path = "../../tests/serve/daemon.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod daemon;
mod latency;
mod throughput;

/// Under `target`, since the system's temporary directory may be in memory.
fn state_directory() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

fn main() {
    let filter: Option<String> = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let parts: [(&str, fn()); 2] = [("throughput", throughput::run), ("latency", latency::run)];
    for (name, run) in parts {
        if filter.as_ref().is_none_or(|filter| name.contains(filter.as_str())) {
            run();
        }
    }
}
