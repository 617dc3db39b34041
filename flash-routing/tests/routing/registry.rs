//! Choosing a scheme and its parameters by name.

use flash_routing::{Registry, Settings, schemes::NAMES};

use crate::inputs::{pay, scheme, topology, units};

fn refusal(text: &str) -> String {
    let mut settings = Settings::default();
    settings.scheme = text.into();
    Registry::default().build(&settings).unwrap_err().to_string()
}

#[test]
fn the_default_registry_has_the_built_in_names() {
    assert_eq!(Vec::from_iter(Registry::default().names()), NAMES);
}

#[test]
fn a_parameter_overrides_the_setting_of_the_same_meaning() {
    let ways = topology(&["s a 99 0", "a t 10 0", "s b 99 0", "b t 30 0", "s c 99 0", "c t 60 0"]);
    for (text, is_paid) in
        [("flash", true), ("flash:m=2", false), ("flash:m=2:m=3", true), ("flash:m=0:k=2", false)]
    {
        assert_eq!(pay(&ways, &scheme(text), units(100)).is_paid(), is_paid, "{text}");
    }
}

#[test]
fn a_built_in_schemes_shared_parameters_move_into_the_settings() {
    let mut settings = scheme("lnd:k=3:estimator=bimodal:k=4:m=0:lp=off:without=cost:without=fees");
    settings.absorb_parameters().unwrap();
    let mut expected = scheme("lnd:estimator=bimodal");
    expected.elephant_paths = 4;
    expected.mice_paths = 0;
    expected.fee_lp = false;
    expected.without = vec!["cost".into(), "fees".into()];
    assert_eq!(settings, expected);

    for (text, is_ok) in [("mine:k=4", true), ("flash:k=4:m=x", false), ("flash:k=4:m", false)] {
        let mut settings = scheme(text);
        assert_eq!(settings.absorb_parameters().is_ok(), is_ok, "{text}");
        assert_eq!(settings, scheme(text));
    }
}

#[test]
fn a_wrong_name_key_or_value_is_refused_with_its_cause() {
    for (text, cause) in [
        ("", "unknown scheme"),
        ("flush:k=1", r#"unknown scheme "flush": choose one of flash, "#),
        ("flash:paths=1", r#"no parameter "paths": it takes k, m, lp"#),
        ("spider:k=1", "it takes none"),
        ("flash:", "write key=value"),
        ("flash:k", "write key=value"),
        ("flash:k=-1", r#""k=-1" is not valid"#),
        ("flash:k=0", "at least 1 path"),
        ("flash:m=257", "the most is 256"),
        ("flash:lp=no", "write on or off"),
        ("lnd:attempt_cost=dear", "such as 50, 1% or 1%+50"),
        ("flare:radius=0", "from 1 to 256"),
        ("flare:hops=2", "it takes radius, beacons, tables, paths"),
        ("silent-whispers:landmarks=65", "from 1 to 64"),
        ("lnd:estimator=exact", "write apriori or bimodal"),
        ("flash-plus:without=cost:without=salt", r#"unknown ingredient "salt""#),
    ] {
        assert!(refusal(text).contains(cause), "{text}: {}", refusal(text));
    }
}
