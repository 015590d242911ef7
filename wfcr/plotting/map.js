// The map of the report and of the widget. With `send`, nodes can be dragged and links clicked.
function attach(root, send) {
  const part = name => root.querySelector("." + name);
  const isEditable = () => root.classList.contains("editable");
  const svg = () => root.querySelector("svg");
  const onMap = event => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg().getScreenCTM().inverse());
  const frameOf = ({ x, y, width, height }) => ({ x, y, width, height });
  let whole = frameOf(svg().viewBox.baseVal), view = whole, isWhole = true;
  let names = root.dataset.names, held = null, waiting = null, picked = null;

  // Text keeps its size on the screen, so names come to fit as the map is zoomed.
  function fit() {
    svg().setAttribute("viewBox", [view.x, view.y, view.width, view.height].join(" "));
    root.style.setProperty("--shape", view.width / view.height);
    svg().style.aspectRatio = view.width / view.height;
    const unit = view.width / (svg().clientWidth || 600);
    root.style.setProperty("--unit", unit);
    svg().classList.toggle("named", names === "all" || (names === "auto" && svg().dataset.room / unit > 6.5));
  }

  function zoom(factor, about = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
    isWhole = false;
    view = {
      x: about.x - (about.x - view.x) * factor, y: about.y - (about.y - view.y) * factor,
      width: view.width * factor, height: view.height * factor,
    };
    fit();
  }

  function showAt(box, event, gap) {
    const corner = root.getBoundingClientRect();
    box.style.left = event.clientX - corner.left + gap + "px";
    box.style.top = event.clientY - corner.top + gap + "px";
    box.hidden = false;
  }

  function pick(node) {
    picked = node;
    root.querySelectorAll("[data-node]").forEach(mark => mark.classList.toggle("picked", mark.dataset.node === node));
  }

  // The first click on a node picks it; one on another offers the rules for the link between them.
  function clickNode(node, event) {
    const first = picked;
    pick(first === null ? node : null);
    if (first !== null && first !== node) offer([first, node], event);
  }

  function offer(ends, event) {
    const drawn = [ends, [...ends].reverse()].map(pair => root.querySelector(`[data-ends="${pair.join(" ")}"]`));
    const isRuled = drawn.some(link => link?.matches(".required, .forbidden"));
    const names = ends.map(node => root.querySelector(`[data-node="${node}"]`).dataset.name);
    const heading = Object.assign(document.createElement("div"), { textContent: names.join(" – ") });
    part("menu").replaceChildren(heading, ...(isRuled ? ["release"] : ["forbid", "require"]).map(action => {
      const button = Object.assign(document.createElement("button"), { className: action });
      button.textContent = action[0].toUpperCase() + action.slice(1);
      button.onclick = () => {
        part("menu").hidden = true;
        send({ action, ends: ends.map(Number) });
      };
      return button;
    }));
    showAt(part("menu"), event, 4);
  }

  function redraw(text) {
    waiting = held ? text : null;  // what is in the hand must not vanish
    if (!held) {
      part("drawing").innerHTML = text;
      whole = frameOf(svg().viewBox.baseVal);
      const [left, top, right, bottom] = svg().dataset.extent.split(" ").map(Number);
      const fits = left > view.x && top > view.y && right < view.x + view.width && bottom < view.y + view.height;
      if (isWhole && !fits) view = whole;
      pick(picked);
      fit();
    }
  }

  // The node whose mark a dragged one covers, if any.
  function nodeUnder(dragged) {
    const centre = mark => {
      const box = mark.getBoundingClientRect();
      return [box.x + box.width / 2, box.y + box.height / 2];
    };
    const [x, y] = centre(dragged), reach = 9;  // pixels: the width of a turbine's mark
    const covers = mark => mark !== dragged && Math.hypot(centre(mark)[0] - x, centre(mark)[1] - y) < reach;
    const other = [...root.querySelectorAll("[data-node]")].find(covers);
    return other ? Number(other.dataset.node) : null;
  }

  const drawing = part("drawing");
  drawing.addEventListener("wheel", event => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 0.8 : 1.25, onMap(event));
  }, { passive: false });
  drawing.addEventListener("pointerdown", event => {
    if (event.button || !event.target.closest("svg")) return;
    part("menu").hidden = true;
    const [node, link] = ["[data-node]", "[data-ends]"].map(kind => isEditable() && event.target.closest(kind));
    held = { at: onMap(event), from: [event.clientX, event.clientY], node, link, hasMoved: false };
    drawing.setPointerCapture(event.pointerId);
  });
  drawing.addEventListener("pointermove", event => {
    const shape = !held && event.target.closest("[data-details]");
    part("details").hidden = true;
    if (shape) {
      part("details").textContent = shape.dataset.details;
      showAt(part("details"), event, 14);
    }
    if (!held) return;
    held.hasMoved ||= Math.hypot(event.clientX - held.from[0], event.clientY - held.from[1]) > 3;
    const now = onMap(event);
    held.by = [now.x - held.at.x, now.y - held.at.y];
    if (held.hasMoved && held.node) {
      held.node.setAttribute("transform", `translate(${held.by})`);
    } else if (held.hasMoved) {
      isWhole = false;
      view = { ...view, x: view.x - held.by[0], y: view.y - held.by[1] };
      fit();
    }
  });
  for (const type of ["pointerup", "pointercancel"]) drawing.addEventListener(type, event => {
    const was = type === "pointerup" && held;
    const onto = was?.node && was.hasMoved ? nodeUnder(was.node) : null;
    held?.node?.removeAttribute("transform");
    held = null;
    if (was?.node && was.hasMoved) {
      const to = was.node.dataset.at.split(",").map((start, axis) => Number(start) + was.by[axis]);
      send({ action: "move", node: Number(was.node.dataset.node), to, onto });
    }
    if (was?.node && !was.hasMoved) clickNode(was.node.dataset.node, event);
    if (was && !was.node && !was.hasMoved) pick(null);
    if (was?.link && !was.hasMoved) offer(was.link.dataset.ends.split(" "), event);
    if (waiting) redraw(waiting);
  });
  drawing.addEventListener("pointerleave", () => { part("details").hidden = true; });
  part("zoom-in").onclick = () => zoom(0.7);
  part("zoom-out").onclick = () => zoom(1 / 0.7);
  part("reset").onclick = () => { view = whole; isWhole = true; fit(); };
  part("names").onclick = () => { names = svg().classList.contains("named") ? "none" : "all"; fit(); };
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(root);
  fit();
  return redraw;
}
