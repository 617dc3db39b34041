use flash_proto::{Amount, ParseAmountError, Policy};
use proptest::prelude::*;

fn micros(text: &str) -> Result<u128, ParseAmountError> {
    text.parse().map(Amount::micros)
}

#[test]
fn text_is_read_exactly() {
    for (text, expected) in [
        ("0", 0),
        ("-0.0", 0),
        ("0e2000000000", 0),
        (" 12.5 ", 12_500_000),
        ("+.5", 500_000),
        ("3.", 3_000_000),
        ("1.5E-3", 1_500),
        ("7.2e+17", 720_000_000_000_000_000_000_000),
        ("36161500000000000000000.000003", 36_161_500_000_000_000_000_000_000_003),
        ("1e26", 10u128.pow(32)),
    ] {
        assert_eq!(micros(text), Ok(expected), "{text}");
    }
}

#[test]
fn digits_past_the_sixth_round_to_nearest() {
    for (text, expected) in [
        ("0.00000049", 0),
        ("0.0000005", 1),
        ("5e-7", 1),
        ("9e-8", 0),
        ("0.9999995", 1_000_000),
        ("1e-2000000000", 0),
    ] {
        assert_eq!(micros(text), Ok(expected), "{text}");
    }
}

#[test]
fn bad_text_is_refused_with_its_cause() {
    for text in ["", ".", "-", "e5", "1e", "1.2.3", "1,5", "NaN", "inf", "0x10", "--1", "１"] {
        assert_eq!(micros(text), Err(ParseAmountError::Unreadable), "{text}");
    }
    for text in ["-1", "-1e-9"] {
        assert_eq!(micros(text), Err(ParseAmountError::Negative), "{text}");
    }
    for text in ["100000000000000000000000000.000001", "1e27", "1e2000000000"] {
        assert_eq!(micros(text), Err(ParseAmountError::TooLarge), "{text}");
    }
}

#[test]
fn printing_drops_only_zeros_after_the_point() {
    let printed = [0, 1, 100_000_000, 100_500_000].map(|n| Amount::from_micros(n).to_string());
    assert_eq!(printed, ["0", "0.000001", "100", "100.5"]);
}

#[test]
fn json_takes_strings_and_whole_numbers_but_no_floats() {
    let read = |json| serde_json::from_str::<Amount>(json).ok().map(Amount::micros);
    assert_eq!(
        [r#""1.5""#, "2", "1.5", "-2"].map(read),
        [Some(1_500_000), Some(2_000_000), None, None]
    );
}

#[test]
fn the_highest_real_rate_applies_to_the_largest_amount() {
    let policy = Policy::default().with_fee(Amount::from_units(1), 100_000_000);
    assert_eq!(policy.fee(Amount::LIMIT).map(Amount::micros), Some(10u128.pow(34) + 1_000_000));
    assert_eq!(policy.with_fee(Amount::ZERO, u64::MAX).fee(Amount::LIMIT), None);
}

/// `a × b / 1e6` by long multiplication in base one million.
fn schoolbook(a: u128, b: u128) -> Option<u128> {
    let digits = |n: u128| (0..7).map(move |place| n / 1_000_000u128.pow(place) % 1_000_000);
    let mut product = [0; 14];
    for (i, x) in digits(a).enumerate() {
        for (j, y) in digits(b).enumerate() {
            product[i + j] += x * y;
        }
    }
    for place in 0..13 {
        product[place + 1] += product[place] / 1_000_000;
        product[place] %= 1_000_000;
    }
    product[1..]
        .iter()
        .rev()
        .try_fold(0u128, |sum, &digit| sum.checked_mul(1_000_000)?.checked_add(digit))
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn printing_and_reading_loses_nothing(n in 0..=Amount::LIMIT.micros(), shift in 0..107u32) {
        let amount = Amount::from_micros(n >> shift);
        prop_assert_eq!(amount.to_string().parse(), Ok(amount));
    }

    #[test]
    fn any_text_is_refused_or_within_the_limit(text in "[-+0-9.eE ]{0,45}|.{0,8}") {
        prop_assert!(text.parse::<Amount>().ok().is_none_or(|amount| amount <= Amount::LIMIT));
    }

    #[test]
    fn products_match_long_multiplication(a: u128, b: u128, shifts in (0..128u32, 0..128u32)) {
        let (a, b) = (a >> shifts.0, b >> shifts.1);
        prop_assert_eq!(Amount::from_micros(a).mul_millionths(b).map(Amount::micros), schoolbook(a, b));
    }
}
