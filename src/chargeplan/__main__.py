from chargeplan.cli import main

raise SystemExit(main())
