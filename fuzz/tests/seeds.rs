//! Every seed, which includes all that the fuzzer has ever found, and some mutations of each.
#![cfg(test)]

use std::fs;
use std::path::Path;

use wardroom_fuzz::TARGETS;

const MUTATIONS: usize = 100;

#[test]
fn no_seed_and_nothing_near_one_is_a_fault() {
    let mut dice = fastrand::Rng::with_seed(0);
    for (name, target) in TARGETS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("seeds").join(name);
        let mut paths: Vec<_> =
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        assert!(!paths.is_empty(), "{name} has no seeds");
        for path in paths {
            println!("{}", path.display());
            let seed = fs::read(&path).unwrap();
            target(&seed);
            for _ in 0..MUTATIONS {
                let [from, to] = [(); 2].map(|()| dice.usize(..seed.len()));
                let mut bytes = seed.clone();
                bytes.splice(
                    to..seed.len().min(to + dice.usize(..4)),
                    seed[from..].iter().copied().take(dice.usize(..8)),
                );
                target(&bytes);
            }
        }
    }
}
