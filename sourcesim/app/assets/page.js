// The steps of the page that need no server. callbacks.py wires them up.
(function () {
  const TABS = ["offers", "backtest", "network", "orders"];
  // For each slider, its range and the value that it was last given from its field.
  const sliders = {};
  const dash = () => window.dash_clientside;
  const numberIn = (text) => (/^\s*-?\d*\.?\d+\s*$/.test(text || "") ? Number(text) : NaN);

  // Half as much to half as much again, in about a hundred round steps.
  function rangeAround(value, fromZero) {
    const step = 10 ** Math.floor(Math.log10(value / 30));
    const round = (x) => Number((Math.round(x / step) * step).toPrecision(10));
    return { min: fromZero ? 0 : round(value / 2), max: round(value * (fromZero ? 2 : 1.5)), step };
  }

  window.dash_clientside = Object.assign({}, window.dash_clientside, {
    page: {
      showTab: (chosen) => TABS.map((name) => name !== chosen),

      followFields(_values, ids, ...current) {
        const fields = dash().callback_context.inputs_list[0];
        const entered = Object.fromEntries(fields.map((f) => [f.id.key, numberIn(f.value)]));
        const settings = ids.map((id) => {
          const isVolume = id.key.endsWith(".capacity");
          const standIn = isVolume ? entered["demand.mean"] : entered["spot.mean"];
          const value = entered[id.key] >= 0 ? entered[id.key] : standIn;
          let range = sliders[id.key]?.range;
          if (!range || !(value >= range.min && value <= range.max) || value < range.max / 10) {
            range = value > 0 ? rangeAround(value, isVolume) : range;
          }
          const disabled = !range || Number.isNaN(value);
          sliders[id.key] = disabled ? undefined : { range, value };
          return disabled ? [0, 1, 1, 0, true] : [range.min, range.max, range.step, value, false];
        });
        // Setting a property costs time even if its value stays the same.
        const changed = (value, old) => (value === old ? dash().no_update : value);
        return current.map((olds, at) => settings.map((each, n) => changed(each[at], olds[n])));
      },

      moveField(value, id) {
        const known = sliders[id.key];
        if (known?.range && Math.abs(value - known.value) > known.range.step / 2) {
          known.value = value;
          dash().set_props({ ...id, type: "field" }, { value: String(Number(value.toPrecision(10))) });
        }
      },

      // A file over the limit never leaves the browser. Clearing lets the same one be dropped again.
      passFile(contents, name, limit) {
        if (!contents) return [dash().no_update, dash().no_update];
        const size = ((contents.length - contents.indexOf(",")) * 3) / 4;
        return [{ name, contents: size > limit + 3 ? null : contents, at: Date.now() }, null];
      },

      askAgain(shown) {
        if (shown?.job && !shown.is_done) {
          const tick = { type: "tick", panel: shown.panel };
          setTimeout(() => dash().set_props(tick, { data: Date.now() }), 0);
        }
      },

      showErrors(...given) {
        const ids = given.pop();
        const texts = Object.fromEntries(given.filter(Boolean));
        for (const key of Object.keys(texts)) {
          const field = document.querySelector(`[data-key="${CSS.escape(key)}"]`);
          field?.closest("details")?.setAttribute("open", "");
        }
        return ids.map((id) => texts[id.key] || "");
      },
    },
  });
})();
