"""Runs the example OMS, whose source is in gateway/examples/.

gateway certify run BROKER1 --out reports --driver "python examples/simplefix_client.py"
"""

from gateway.examples.oms import main

if __name__ == "__main__":
    main()
