//! What the player tells capture tools and profilers.

use super::*;

#[test]
fn objects_have_names_passes_have_labels_and_the_trace_has_each_pipeline() {
    let folder = Folder::new();
    compile_shadowed_scene(&folder, 64);
    folder.pretend("moltenvk", "");
    folder.draw([32; 2], &["--samples", "1", "--trace", "trace.json"]);
    let count = |start: &str| folder.calls(start).len();
    for (made, kind) in [("Image", "IMAGE"), ("Sampler", "SAMPLER"), ("GraphicsPipelines", "PIPELINE")] {
        assert_eq!(count(&format!("vkCreate{made}")), count(&format!("name {kind} ")), "{kind}");
    }
    assert_eq!(count("name IMAGE \"shadow atlas\""), 1);
    let labels =
        ["shadow maps", "camera, adding to the sum", "resolve still"].map(|it| count(&format!("label {it:?}")));
    assert!(!labels.contains(&0) && labels.iter().sum::<usize>() == count("vkCmdBeginRendering"), "{labels:?}");

    let trace: Vec<Value> = serde_json::from_slice(&std::fs::read(folder.path("trace.json")).unwrap()).unwrap();
    let spans = |name: &str| trace.iter().filter(|event| event["name"] == name && event["ph"] == "E").count();
    assert_eq!(spans("pipeline"), count("vkCreateGraphicsPipelines"));
    for phase in ["open pak", "create instance", "open device", "load scene", "upload", "draw frame", "save picture"] {
        assert!(spans(phase) > 0, "no span for {phase}");
    }
}
