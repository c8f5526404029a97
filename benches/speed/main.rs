//! Speed as ratios within one run, on synthetic feeds.
//!
//! `cargo bench --bench speed -- SECTION...` runs some sections; without one, all run.

mod feeds;
mod keyed;
mod periodic;
mod search;
mod timing;
mod worst;

fn main() {
    let sections: [(&str, fn()); 12] = [
        // First, while no freed memory lies ready to be used again.
        ("memory", keyed::memory),
        ("walk", search::walk),
        ("eager", search::eager),
        ("threads", search::threads),
        ("series", search::series),
        ("keys", keyed::keys),
        ("rules", keyed::rules_and_keys),
        ("swings", keyed::swings),
        ("like", keyed::examples),
        ("periodic", periodic::targets),
        ("grid", periodic::grid),
        ("worst", worst::exponents),
    ];
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, run) in sections {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            run();
        }
    }
}
