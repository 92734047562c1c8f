//! The page in Chromium. These tests need `chromium` on the path, so they run only with `--ignored`.

#![cfg(unix)]

use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use stochelm_tests::{Sandbox, real};

use super::between;

const MARKUP: &str =
    "</pre></td><script>alert('&amp;')</script><img src=x onerror=\"alert(1)\">{{ 7 * 7 }}";

/// Opens the report in two frames, as wide as a desk's screen and a phone's, and writes down what each holds.
const VIEWER: &str = r#"<!DOCTYPE html>
<iframe src="out/report.html" width="1280" height="800"></iframe>
<iframe src="out/report.html" width="360" height="800"></iframe>
<script>
  const look = ({ contentDocument: page }) => ({
    title: page.title,
    problem: page.querySelector("pre").textContent,
    cells: [...page.querySelectorAll("td")].map(it => it.textContent),
    scripts: page.querySelectorAll("script, [onerror]").length,
    addresses: [...page.querySelectorAll("[src], [href]")].map(it => (it.src ?? it.href).split(":")[0]),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    scales: [...page.images].map(it => it.width / it.naturalWidth),
    verdictsEnd: page.querySelector(".cards").getBoundingClientRect().bottom,
  });
  onload = () => {
    const found = JSON.stringify([...document.querySelectorAll("iframe")].map(look));
    document.body.innerHTML = `<output>${btoa(String.fromCharCode(...new TextEncoder().encode(found)))}</output>`;
  };
</script>"#;

fn chromium(sandbox: &Sandbox, action: &str, file: &str) -> String {
    let mut command = assert_cmd::Command::new("chromium");
    command.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
    ]);
    // Chromium's sandbox does not start for root.
    if sandbox.path(".").metadata().unwrap().uid() == 0 {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", sandbox.path("profile").display())).arg(action);
    command.arg(format!("file://{}", sandbox.path(file).display())).current_dir(sandbox.path("."));
    let done = command.timeout(Duration::from_secs(120)).assert().success();
    String::from_utf8_lossy(&done.get_output().stdout).into()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_keeps_text_as_text_fits_a_phone_and_prints() {
    let (sandbox, file, name) = (Sandbox::new(), "<b>&'duct.toml", Value::from(MARKUP));
    let problem = format!(
        "# {MARKUP}
        frequency = [100, 200, 400]
        random = [{{ name = {name}, on = 'b', shape = 0.02 }}, {{ on = 'a', shape = 0.01 }}]
        medium = {{ density = 1.2, sound_speed = 340 }}
        boundary = {{ left = {{ type = 'port', incident = 1 }}, right.type = 'port' }}
        output.probes = [{{ name = {name}, at = [1.0, 0.1] }}]
        limits.reflectance.max = 0.1
        [mesh]
        shape = 'rectangle'
        size = [1.0, 0.2]
        regions = [{{ name = {name}, shape = 'rectangle', origin = [0.4, 0], size = [0.2, 0.2] }}]"
    );
    sandbox.write(file, &problem);
    sandbox.run(["solve", file, "--out", "out"]).exits(0);
    sandbox.write("viewer.html", VIEWER);
    let dom = chromium(&sandbox, "--dump-dom", "viewer.html");
    let found = BASE64_STANDARD.decode(between(&dom, "<output>", "</output>")[0]).unwrap();
    let [desk, phone]: [Value; 2] = serde_json::from_slice(&found).unwrap();

    for seen in [&desk, &phone] {
        let list = |key: &str| seen[key].as_array().unwrap();
        assert_eq!([&seen["title"], &seen["problem"]], [&json!(file), &json!(problem)]);
        // The random input, the region and the probe.
        assert_eq!(list("cells").iter().filter(|it| **it == name).count(), 3);
        assert_eq!([&seen["scripts"], &seen["overflow"]], [0, 0]);
        assert!(list("addresses").iter().all(|it| it == "data"));
        // A picture that did not decode has no width to scale from.
        assert!(list("scales").len() > 5 && list("scales").iter().all(Value::is_number));
        assert!(real(&seen["verdictsEnd"]) < 800.0, "{}", seen["verdictsEnd"]);
    }
    // At this scale the labels of the first chart are 10 pixels high.
    assert!(real(&phone["scales"][0]) > 0.6, "{}", phone["scales"]);

    chromium(&sandbox, "--print-to-pdf=report.pdf", "out/report.html");
    let printed = String::from_utf8_lossy(&sandbox.bytes("report.pdf")).into_owned();
    assert!(printed.matches("/Subtype /Image").count() >= desk["scales"].as_array().unwrap().len());
}
