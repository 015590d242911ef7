// The map as a Jupyter widget. It follows map.js in one module.
const DEAD = "The kernel of this map has ended. Run its cell again.";

// Puts the picture into the notebook itself, since a reloaded page ignores the kernel's updates of it.
function keepStill(model) {
  const still = model.get("still"), cells = model.widget_manager?.context?.model?.cells;
  for (const cell of still?.data && cells ? cells : []) {
    for (let place = 0; place < (cell.outputs?.length ?? 0); place++) {
      const { data, metadata } = cell.outputs.get(place);
      const isOutdated = data["image/png"] !== still.data["image/png"];
      if (metadata.wfcr_still === still.metadata.wfcr_still && isOutdated) cell.outputs.set(place, still);
    }
  }
}

function render({ model, el }) {
  el.innerHTML = model.get("frame_html");
  const root = el.firstElementChild, part = name => root.querySelector("." + name);
  const isDead = () => root.classList.contains("dead");
  part("drawing").innerHTML = model.get("drawing");
  const redraw = attach(root, message => model.send(message));
  function showState() {
    const status = model.get("status");
    part("status").textContent = isDead() ? `${DEAD}\n${status.replace(/; searching.*/, "")}` : status;
    part("stop").disabled = isDead() || !model.get("busy");
    part("undo").disabled = isDead() || !model.get("can_undo");
  }
  function die() {
    root.classList.replace("editable", "dead");
    part("menu").hidden = part("hint").hidden = true;
    showState();
  }
  part("undo").onclick = () => model.send({ action: "undo" });
  part("stop").onclick = () => {
    const kernel = model.widget_manager?.kernel;
    if (model.get("is_waited_for") && kernel?.interrupt) kernel.interrupt();
    else model.send({ action: "stop" });
  };
  for (const name of ["status", "busy", "can_undo"]) model.on("change:" + name, showState);
  model.on("change:drawing", () => redraw(model.get("drawing")));
  model.on("change:still", () => keepStill(model));
  model.on("comm:close", die);
  model.widget_manager?.kernel?.statusChanged?.connect((_, status) => {
    if (["restarting", "autorestarting", "dead"].includes(status)) die();
  });
  model.widget_manager?.kernel?.disposed?.connect(die);
  showState();
  keepStill(model);
}

export default { render };
