//! A program written against the release, commit 4bc39ec. The test is that it still compiles.
//!
//! It uses every documented item that `wardroom_client` and `wardroom_proto` had then, in the
//! strictest way that a program could. If a change breaks it, change the design and not these
//! files: put what is new in a type that wraps the old one, or in a new function.

#![allow(dead_code, reason = "nothing here needs to run")]

/// Builds a struct by literal, which a new field or `#[non_exhaustive]` would break.
macro_rules! literal {
    ($name:ident { $($field:ident: $type:ty),+ $(,)? }) => {
        const _: () = {
            #[allow(clippy::too_many_arguments, clippy::extra_unused_lifetimes)]
            fn build<'a>($($field: $type),+) {
                let _ = $name { $($field),+ };
            }
        };
    };
}

/// Matches an enum with no wildcard, which a new variant or a new field of one would break.
macro_rules! exhaustive {
    ($name:ident $(<$lifetime:lifetime>)? {
        $($variant:ident $(($inner:ty))? $({ $($field:ident: $type:ty),+ })?),+ $(,)?
    }) => {
        const _: () = {
            fn inspect<$($lifetime)?>(value: $name<$($lifetime)?>) {
                match value {$(
                    $name::$variant $((any_value!($inner)))? $({ $($field),+ })? => {
                        $(let _: fn($inner) -> _ = $name::$variant;)?
                        $($(let _: $type = $field;)+)?
                    }
                )+}
            }
        };
    };
}

/// Matches the one field of a tuple variant.
macro_rules! any_value {
    ($type:ty) => {
        _
    };
}

/// Requires these traits of a type, and that threads can share it.
macro_rules! implements {
    ($name:ident $(: $($bound:path),+)?) => {
        const _: () = {
            const fn require<T: Send + Sync $($(+ $bound)+)?>() {}
            require::<$name>();
        };
    };
}

/// Calls a function from one with its released signature. A future must be fit for `tokio::spawn`.
macro_rules! function {
    (async fn $($path:ident)::+($($argument:ident: $type:ty),* $(,)?) -> $output:ty) => {
        function!(fn $($path)::+($($argument: $type),*) -> impl Future<Output = $output> + Send);
    };
    (const fn $($path:ident)::+($($argument:ident: $type:ty),* $(,)?) -> $output:ty) => {
        const _: () = {
            const fn call($($argument: $type),*) -> $output {
                $($path)::+($($argument),*)
            }
        };
    };
    (fn $($path:ident)::+($($argument:ident: $type:ty),* $(,)?) $(-> $output:ty)?) => {
        const _: () = {
            #[allow(clippy::extra_unused_lifetimes, clippy::needless_lifetimes)]
            fn call<'a>($($argument: $type),*) $(-> $output)? {
                $($path)::+($($argument),*)
            }
        };
    };
}

mod client;
mod proto;
